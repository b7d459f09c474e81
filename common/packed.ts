// Several calls to one plugin, as one call to its `enrich`. A JavaScript engine pays dearly for each string that crosses
// the contract, and for each crossing. docs/contract.md has the format.
import type { Label } from '#wit/types';

/** A plugin whose manifest has this label takes packed calls. */
export const PACKED_LABEL: Label = ['credence:packed', '1'];
/** In place of a detection's index. */
export const PACKED = 0xffff;
export const BETWEEN_PARTS = '\x1f';
export const BETWEEN_NAMES = '\x1e';
