import type { Settings } from './schema.js';

/** These refs, and all that the presets among them hold. */
export function withPresetsUnfolded(given: Iterable<string>, presets: Settings['preset']): Set<string> {
  const refs = new Set(given);
  // A set visits what is added to it on the way, so this unfolds presets of any depth.
  for (const ref of refs)
    for (const inner of presets.find((preset) => preset.ref === ref)?.plugins ?? []) refs.add(inner);
  return refs;
}
