// The console and `credence status` both use this, so it needs neither a browser nor Node.
import type { Status } from '../fleet.js';

export interface Condition {
  level: 'good' | 'waiting' | 'bad';
  text: string;
}

export function conditionOf(
  { gone, silentSeconds, failed, setAside, refusedFiles, problem, number }: Status['hosts'][number],
  newest: number,
): Condition {
  if (gone || silentSeconds > 3) return { level: 'waiting', text: `silent for ${silentSeconds} s` };
  const aside = setAside
    ?.map((one) => `change ${one.number} is set aside (${one.keys.join(', ')}): ${one.error}`)
    .join('; ');
  const refused = refusedFiles && `runs its earlier files, since a reload was refused: ${refusedFiles}`;
  const error = problem ?? refused ?? aside ?? (failed && `cannot load change ${failed.number}: ${failed.error}`);
  if (error) return { level: 'bad', text: error };
  return number < newest ? { level: 'waiting', text: 'switching' } : { level: 'good', text: 'up to date' };
}
