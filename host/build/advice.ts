import type { PluginManifest } from '#wit/description';
import { sourceField } from '../../common/fields.js';
import { DEFAULT_LIMITS } from '../sandbox/limits.js';

/** Enough for each library in docs/reference/environment.md to work through a whole inspected body, with room to spare. */
export const FUEL_FOR_BODIES = 150_000_000;
const NAMED_LIBRARIES = 3;

const readsBody = ({ reads }: PluginManifest['detections'][number]): boolean =>
  reads.some((field) => /^(?:raw-|response-)?body$/.test(sourceField(field)));

/** The limits that a plugin which has just been built needs raised, or may. */
export function limitAdvice(
  { detections, memoryMb }: PluginManifest & { memoryMb: number },
  libraries: string[],
): string[] {
  const advice: string[] = [];
  if (memoryMb > DEFAULT_LIMITS.memory_mb) advice.push(`It needs limits.memory_mb = ${memoryMb} in its [[plugin]].`);
  const readers = detections.filter(readsBody).map(({ name }) => name);
  if (readers.length > 0 && libraries.length > 0) {
    const named = [...libraries.slice(0, NAMED_LIBRARIES), ...(libraries.length > NAMED_LIBRARIES ? ['…'] : [])];
    advice.push(
      `A body is read by ${readers.join(', ')}, and the plugin has libraries (${named.join(', ')}). One that parses, ` +
        `validates or hashes in JavaScript can run out of fuel past 20 KB. For bodies of 60 KB, raise limits.fuel to ${FUEL_FOR_BODIES} ` +
        'as a first guess. `credence test` measures what this plugin needs.',
    );
  }
  return advice;
}
