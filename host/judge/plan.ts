import type { Condition, Counter, Detection, Phase } from '#wit/description';
import type { Label } from '#wit/types';
import { ABSTAIN, type Decision, restrict } from '../../common/decision/mass.js';
import type { Lists } from '../base/list.js';
import type { PluginSettings } from '../config/schema.js';
import type { Event } from '../request/event.js';
import { fieldsOf, strengthOnError } from '../sandbox/manifest.js';
import { pack } from '../sandbox/packed.js';
import { NONE } from '../sandbox/result.js';
import { collector, ownField, type Read, reader } from '../triggers/fields.js';
import type { Literals } from '../triggers/patterns/literals.js';
import { startsFinder } from '../triggers/starts.js';
import { TriggerIndex, type Waiting } from '../triggers/triggers.js';
import type { EvidenceRules } from './evidence.js';
import type { Plugin } from './plugin.js';
import type { DetectionStats, Stats } from './stats.js';
import type { Vote } from './types.js';

const BODY = /^(?:decoded:|values:|raw-)?body(?:-truncated$|#|$)/;

/** A loaded plugin with the settings under which it now runs. */
export interface ActivePlugin {
  plugin: Plugin;
  settings: PluginSettings;
}

/** An enabled detection's place in a plan. */
export interface Slot extends ActivePlugin, Waiting {
  index: number;
  detection: Detection;
  /** Its vote while it has no opinion. */
  abstention: Vote;
  /** Where its vote stands in the verdict, or -1 if it has no voting phase. */
  position: number;
  /** Whether it reads the body, or labels or credentials, which may come from the body. */
  needsBody: boolean;
  /** Whether calling it twice would do something twice. */
  hasEffects: boolean;
  /** The decision of a failed vote, if that restricts. */
  onError: Decision | undefined;
  collect(event: Event): Label[];
  /** Undefined if its plugin has no use for that field. */
  starts: ReturnType<typeof startsFinder>;
  stats: DetectionStats;
}

export interface CounterSlot extends Waiting {
  slot: Slot;
  counter: Counter;
  field: string;
  by: Read[];
  /** Whether a request that is restricted is taken off the count again. */
  refunds: boolean;
}

/** What runs in one phase. */
export interface PhasePlan {
  slots: Slot[];
  triggers: TriggerIndex;
  /** Counters that this phase adds to, if their triggers fire. */
  adds: CounterSlot[];
  addTriggers: TriggerIndex;
  /** Counters of other phases that a detection of this one can read. */
  looks: CounterSlot[];
}

/** All that can be worked out once for a set of plugins. A phase with nothing to run is not in `byPhase`. */
export interface Plan {
  plugins: ActivePlugin[];
  byPhase: Partial<Record<Phase, PhasePlan>>;
  abstentions: Vote[];
  readsBody: boolean;
  /** Whether any reads more of it than its bytes. */
  parsesBody: boolean;
  readsLocation: boolean;
  /** Those that read the origin's body, with the part of their triggers that its head can settle. Undefined with none. */
  responseReaders?: { slots: Slot[]; triggers: TriggerIndex };
  evidenceRules: EvidenceRules;
  lists: Lists;
}

export interface Planner extends EvidenceRules {
  literals: Literals;
  lists: Lists;
  stats: Stats;
  /** Calls every detection, whatever its triggers say. */
  untriggered?: boolean;
}

export function enabledDetections({ plugin, settings }: ActivePlugin): Detection[] {
  return plugin.manifest.detections.filter(({ name }) => settings.detections[name]?.enabled !== false);
}

export function readsLocation(detection: Detection): boolean {
  return fieldsOf(detection).some((field) => field.startsWith('label:geo') || field === 'label:*');
}

type OnError = Partial<Pick<PluginSettings, 'on_error'>>;

/** What the operator has written for a detection's failure. Its own setting comes before its plugin's. */
export function writtenOnError(
  name: string,
  settings: OnError & { detections?: Record<string, OnError> },
): OnError['on_error'] {
  return settings.detections?.[name]?.on_error ?? settings.on_error;
}

function decisionOnError(detection: Detection, settings: PluginSettings): Decision | undefined {
  const written = writtenOnError(detection.name, settings);
  const strength = written ? Number(written === 'restrict') : strengthOnError(detection);
  return strength > 0 ? Object.freeze(restrict(strength)) : undefined;
}

function phasePlanOf(phase: Phase, all: Slot[], counters: CounterSlot[], planner: Planner): PhasePlan | undefined {
  const slots = all.filter((slot) => slot.detection.phases.includes(phase));
  const adds = counters.filter(({ counter }) => counter.phase === phase);
  if (slots.length + adds.length === 0) return undefined;
  return {
    slots,
    triggers: new TriggerIndex(slots, phase, planner),
    adds,
    addTriggers: new TriggerIndex(adds, phase, planner),
    looks: counters.filter(({ slot, counter }) => counter.phase !== phase && slots.includes(slot)),
  };
}

function responseReadersOf(all: Slot[], planner: Planner): Plan['responseReaders'] {
  const slots = all.filter(
    ({ detection }) =>
      detection.phases.some((phase) => phase === 'decide-response' || phase === 'feedback') &&
      fieldsOf(detection).includes('response-body'),
  );
  if (slots.length === 0) return undefined;
  const isSettled = ({ test, fields }: Condition): boolean =>
    test !== 'phase' && !fields.some((field) => /^(?:response-body|count:)/.test(field));
  const early = slots.map(({ owner, triggers }) => ({ owner, triggers: triggers.map((all) => all.filter(isSettled)) }));
  return { slots, triggers: new TriggerIndex(early, 'decide-response', planner) };
}

export function planFor(plugins: ActivePlugin[], planner: Planner): Plan {
  const { isSecret, stats } = planner;
  const abstentions: Vote[] = [];
  const slots = plugins.flatMap(({ plugin, settings }) =>
    enabledDetections({ plugin, settings }).map((detection): Slot => {
      const { name, phases, reads, capabilities } = detection;
      const weight = settings.weight * (settings.detections[name]?.weight ?? 1);
      const abstention = Object.freeze({ plugin: plugin.ref, detection: name, decision: ABSTAIN, weight, tags: NONE });
      const votes = phases.includes('decide') || phases.includes('decide-response');
      const owner = `${plugin.ref}/${name}`;
      return {
        plugin,
        settings,
        detection,
        index: plugin.manifest.detections.indexOf(detection),
        triggers: planner.untriggered ? [[]] : detection.triggers,
        owner,
        abstention,
        position: votes ? abstentions.push(abstention) - 1 : -1,
        needsBody: fieldsOf(detection).some((field) => BODY.test(field) || /^label:|^credentials$/.test(field)),
        hasEffects: Boolean(capabilities.state) || capabilities.http.length > 0,
        onError: decisionOnError(detection, settings),
        collect: collector(reads, owner, settings.permissions.read, isSecret, planner.lists),
        starts: plugin.pack === pack && !planner.untriggered ? startsFinder(detection) : undefined,
        stats: stats.detection(plugin.ref, name),
      };
    }),
  );
  const counters = slots.flatMap((slot) =>
    slot.detection.counters.map((counter) => ({
      slot,
      counter,
      owner: slot.owner,
      triggers: counter.triggers,
      field: ownField(`count:${counter.name}`, slot.owner),
      refunds: slot.detection.labels.some(([name, value]) => name === 'refund' && value === counter.name),
      by: counter.by.map((field) => reader(field, isSecret)),
    })),
  );
  const phases: Phase[] = ['enrich', 'decide', 'decide-response', 'feedback'];
  return {
    plugins,
    byPhase: Object.fromEntries(phases.map((phase) => [phase, phasePlanOf(phase, slots, counters, planner)])),
    abstentions,
    evidenceRules: planner,
    lists: planner.lists,
    readsLocation: slots.some(({ detection }) => readsLocation(detection)),
    responseReaders: responseReadersOf(slots, planner),
    readsBody: slots.some(({ detection }) => fieldsOf(detection).some((field) => BODY.test(field))),
    parsesBody: slots.some(({ detection }) =>
      fieldsOf(detection).some((field) => BODY.test(field) && !field.startsWith('raw-')),
    ),
  };
}
