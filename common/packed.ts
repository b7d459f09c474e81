// Several calls to one plugin, as one call to its `enrich`. A JavaScript engine pays dearly for each string that crosses
// the contract, and for each crossing. docs/reference/contract.md has the format.
import type { Phase } from '#wit/description';

/** A plugin whose manifest has this label takes packed calls. Its value names the format. */
export const PACKED_LABEL = 'credence:packed';
export const PACKED_FORMAT = '2';
/** In place of a detection's index. */
export const PACKED = 0xffff;
export const BETWEEN_PARTS = '\x1f';

/**
 * What the packed values are for: the phase, whether to report what was read, and each value's field. Each call is a
 * detection's index, and then the places of its values.
 */
export type Layout = [phase: Phase, isTraced: 0 | 1, fields: string[], ...calls: number[][]];

/** The name of the answer that has a number for each call, with a bit for each of its fields that it read. */
export const TRACE = 'read';
export const ALL_READ = 0x7fffffff;
/** The last bit stands for all later fields too. */
export const bitOf = (position: number): number => 1 << Math.min(position, 30);

/**
 * A field that the host may add to a call. For each `may-match` pattern of the detection in turn, it has the indices in
 * the `decoded:` fields at which a match may start, or ANYWHERE.
 */
export const STARTS = 'credence:starts';
export const ANYWHERE = '?';
