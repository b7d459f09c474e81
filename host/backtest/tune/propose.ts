import { tomlKey } from '../../base/text.js';
import type { Generation } from '../../judge/generation.js';
import { enabledDetections } from '../../judge/plan.js';
import { fit, type Rates, ratesOf, type Tuning, upperBound } from './fit.js';
import type { Samples } from './samples.js';

const LEAST_HOSTILE = { fitted: 10, heldOut: 5 };

export interface Proposal {
  budget: number;
  fitted: Pick<Rates, 'honest' | 'hostile'>;
  /** On the part that was not fitted on. */
  heldOut: { current: Rates; proposed?: Rates };
  /** Why nothing is proposed. */
  tooThin?: string;
  warnings: string[];
  /** TOML to merge into the config by hand. Empty if nothing does better than the present settings. */
  change?: string;
}

export const percent = (share: number): string => `${Number((100 * share).toPrecision(2))}%`;

function thinness(fitted: Rates, heldOut: Rates, budget: number): string | undefined {
  const needed = Math.ceil(1 / budget);
  const remedy = 'Label more traffic, from more clients';
  if (fitted.honest < needed || heldOut.honest < needed / 3) {
    const have = `${fitted.honest} honest requests to fit on and ${heldOut.honest} to check on`;
    return `there are ${have}, and a budget of ${percent(budget)} needs ${needed} and ${Math.ceil(needed / 3)}. ${remedy}, or raise --budget`;
  }
  if (fitted.hostile >= LEAST_HOSTILE.fitted && heldOut.hostile >= LEAST_HOSTILE.heldOut) return undefined;
  return `there are ${fitted.hostile} hostile requests to fit on and ${heldOut.hostile} to check on, and it takes ${LEAST_HOSTILE.fitted} and ${LEAST_HOSTILE.heldOut}. ${remedy}`;
}

function changeText({ plugins, settings }: Generation, current: Tuning, next: Tuning): string {
  const blocks = plugins.flatMap(({ settings: { ref, weight }, plugin }) => {
    const lines = plugin.manifest.detections.flatMap(({ name }) => {
      const [was = 0, now = 0] = [current, next].map((tuning) =>
        Number(((tuning.weights.get(`${ref}/${name}`) ?? 0) / (weight || 1)).toFixed(4)),
      );
      return was === now ? [] : [`detections.${tomlKey(name)}.weight = ${Math.min(1000, now)} # was ${was}`];
    });
    return lines.length > 0
      ? [['[[plugin]] # add to the entry with this ref', `ref = "${ref}"`, ...lines].join('\n')]
      : [];
  });
  const { suspicious } = settings.thresholds;
  const lowered = next.restrict < suspicious ? `\nsuspicious = ${next.restrict} # was ${suspicious}` : '';
  const thresholds =
    next.restrict === current.restrict
      ? []
      : [`[thresholds]\nrestrict = ${next.restrict} # was ${current.restrict}${lowered}`];
  return [...thresholds, ...blocks].join('\n\n');
}

export function propose(generation: Generation, samples: Samples, budget: number): Proposal {
  const { thresholds, resource } = generation.settings;
  const weights = generation.plugins.flatMap((active) =>
    enabledDetections(active).map(
      ({ name }) =>
        [
          `${active.plugin.ref}/${name}`,
          active.settings.weight * (active.settings.detections[name]?.weight ?? 1),
        ] as const,
    ),
  );
  const current = { weights: new Map(weights), restrict: thresholds.restrict };
  const [fitted, heldOut] = [samples.fitted, samples.heldOut].map((part) =>
    ratesOf(part, current, thresholds.combine),
  ) as [Rates, Rates];
  const base = {
    budget,
    fitted: { honest: fitted.honest, hostile: fitted.hostile },
    heldOut: { current: heldOut },
    warnings: [],
  };
  const tooThin = thinness(fitted, heldOut, budget);
  if (tooThin) return { ...base, tooThin };

  const next = fit(samples.fitted, current, thresholds.combine, budget, thresholds.trust);
  const proposed = ratesOf(samples.heldOut, next, thresholds.combine);
  const bound = upperBound(proposed.falsePositives, proposed.honest);
  const warnings = [
    proposed.falsePositives > budget * proposed.honest
      ? 'the proposal is over the budget on the held-out part. Do not apply it as it is'
      : bound > budget && `the data is thin: the false-positive rate could be as high as ${percent(bound)} (95% bound)`,
    resource.some((entry) => Object.keys(entry.thresholds).length > 0) && 'thresholds of single routes were ignored',
  ].filter((warning) => typeof warning === 'string');
  return { ...base, heldOut: { current: heldOut, proposed }, warnings, change: changeText(generation, current, next) };
}
