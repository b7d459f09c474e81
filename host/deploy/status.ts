import type { ActivePlugin } from '../judge/plan.js';
import type { ExclusionStatus, PluginStatus, Version } from '../judge/status-types.js';
import type { Engine } from './engine.js';
import { showSource } from './source.js';

function versionOf({ plugin, settings }: ActivePlugin): Version {
  return { path: showSource(settings.path), version: plugin.manifest.version, sha256: plugin.sha256 };
}

export function pluginStatus({ generation, stats }: Engine): PluginStatus[] {
  return generation.plugins.map((active) => {
    const { plugin, settings } = active;
    const detections = plugin.manifest.detections.map(({ name }, index) => {
      const { calls, seconds, errors } = stats.detection(plugin.ref, name);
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

export function exclusionStatus({ generation, stats }: Engine): ExclusionStatus[] {
  return generation.exclusions.all.map(({ id, settings }) => ({
    id,
    ...structuredClone(settings),
    uses: stats.exclusionUses.get(id) ?? 0,
  }));
}
