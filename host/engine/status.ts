import { showSource } from '../data/download.js';
import type { Judge } from '../judge/judge.js';
import type { ActivePlugin } from '../judge/plan.js';
import type { ExclusionStatus, PluginStatus, Version } from '../judge/status-types.js';

function versionOf({ plugin, settings }: ActivePlugin): Version {
  return { path: showSource(settings.path), version: plugin.manifest.version, sha256: plugin.sha256 };
}

export function pluginStatus({ generation, stats }: Judge): PluginStatus[] {
  return generation.plugins.map((active) => {
    const { plugin, settings } = active;
    const detections = plugin.manifest.detections.map(({ name }, index) => {
      const [now, before] = [stats.detection(plugin.ref, name), stats.since.get(plugin.ref)?.before[index]];
      const own = (key: 'calls' | 'seconds' | 'errors'): number => now[key] - (before?.[key] ?? 0);
      const [calls, seconds, errors] = [own('calls'), own('seconds'), own('errors')];
      const { enabled = true, weight = 1 } = settings.detections[name] ?? {};
      const { restLeft = 0, lastError } = plugin.health[index] ?? {};
      return { name, enabled, weight, calls, seconds, errors, rested: restLeft > 0, lastError };
    });
    const shadow = generation.shadows.find((candidate) => candidate.plugin.ref === plugin.ref);
    return {
      ref: plugin.ref,
      ...versionOf(active),
      weight: settings.weight,
      permissions: structuredClone(settings.permissions),
      rested: detections.some(({ rested }) => rested),
      detections,
      shadow: shadow && { ...versionOf(shadow), ...structuredClone(shadow.comparison) },
    };
  });
}

export function exclusionStatus({ generation, stats }: Judge): ExclusionStatus[] {
  return generation.exclusions.all.map(({ id, settings }) => ({
    id,
    ...structuredClone(settings),
    uses: stats.exclusionUses.get(id) ?? 0,
  }));
}

/** Adds up what each worker has counted. */
export function sumPlugins(total: PluginStatus[], more: PluginStatus[]): PluginStatus[] {
  for (const plugin of total) {
    const other = more.find(({ ref, sha256 }) => ref === plugin.ref && sha256 === plugin.sha256);
    plugin.rested ||= other?.rested ?? false;
    for (const [index, detection] of plugin.detections.entries()) {
      const theirs = other?.detections[index];
      for (const key of ['calls', 'seconds', 'errors'] as const) detection[key] += theirs?.[key] ?? 0;
      detection.rested ||= theirs?.rested ?? false;
      detection.lastError ??= theirs?.lastError;
    }
    if (!plugin.shadow || !other?.shadow) continue;
    for (const key of ['compared', 'disagreements', 'errors'] as const) plugin.shadow[key] += other.shadow[key];
    plugin.shadow.examples.push(...other.shadow.examples);
  }
  return total;
}
