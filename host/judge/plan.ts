import type { Counter, Detection, Phase } from '#wit/description';
import type { Label } from '#wit/types';
import { ABSTAIN } from '../../common/decision/mass.js';
import type { PluginSettings } from '../config/schema.js';
import type { Event } from '../request/event.js';
import { NONE } from '../sandbox/invoke.js';
import { fieldsOf } from '../sandbox/manifest.js';
import { collector, type IsSecret, ownField, type Read, reader } from './fields.js';
import type { Literals } from './literals.js';
import type { Plugin } from './plugin.js';
import type { DetectionStats, Stats } from './stats.js';
import { TriggerIndex, type Waiting } from './triggers.js';
import type { Vote } from './types.js';

const BODY = /^(?:decoded:)?body$/;

/** A loaded plugin with the settings under which it now runs. */
export interface Member {
  plugin: Plugin;
  settings: PluginSettings;
}

/** An enabled detection's place in a plan. */
export interface Slot extends Member, Waiting {
  index: number;
  detection: Detection;
  /** Its vote while it has no opinion. */
  abstention: Vote;
  /** Where its vote stands in the verdict, or -1 if it has no voting phase. */
  position: number;
  /** Whether it reads the body, or labels, which may come from the body. */
  needsBody: boolean;
  /** Whether calling it twice would do something twice. */
  hasEffects: boolean;
  collect(event: Event): Label[];
  stats: DetectionStats;
}

export interface Tally extends Waiting {
  slot: Slot;
  counter: Counter;
  field: string;
  by: Read[];
}

/** What runs in one phase. */
export interface Stage {
  slots: Slot[];
  triggers: TriggerIndex;
  /** Counters that this phase adds to, if their triggers fire. */
  adds: Tally[];
  addTriggers: TriggerIndex;
  /** Counters of other phases that a detection of this one can read. */
  looks: Tally[];
}

/** All that can be worked out once for a set of plugins. A phase with nothing to run has no stage. */
export interface Plan {
  members: Member[];
  stages: Partial<Record<Phase, Stage>>;
  abstentions: Vote[];
  readsBody: boolean;
  readsLocation: boolean;
}

export interface Planner {
  literals: Literals;
  isSecret: IsSecret;
  stats: Stats;
  /** Calls every detection, whatever its triggers say. */
  untriggered?: boolean;
}

export function enabledDetections({ plugin, settings }: Member): Detection[] {
  return plugin.manifest.detections.filter(({ name }) => settings.detections[name]?.enabled !== false);
}

export function readsLocation(detection: Detection): boolean {
  return fieldsOf(detection).some((field) => field.startsWith('label:geo') || field === 'label:*');
}

function stageOf(phase: Phase, all: Slot[], tallies: Tally[], { literals, isSecret }: Planner): Stage | undefined {
  const slots = all.filter((slot) => slot.detection.phases.includes(phase));
  const adds = tallies.filter(({ counter }) => counter.phase === phase);
  if (slots.length + adds.length === 0) return undefined;
  return {
    slots,
    triggers: new TriggerIndex(slots, phase, literals, isSecret),
    adds,
    addTriggers: new TriggerIndex(adds, phase, literals, isSecret),
    looks: tallies.filter(({ slot, counter }) => counter.phase !== phase && slots.includes(slot)),
  };
}

export function planFor(members: Member[], planner: Planner): Plan {
  const { isSecret, stats } = planner;
  const abstentions: Vote[] = [];
  const slots = members.flatMap(({ plugin, settings }) =>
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
        needsBody: fieldsOf(detection).some((field) => BODY.test(field) || field.startsWith('label:')),
        hasEffects: Boolean(capabilities.state) || capabilities.http.length > 0,
        collect: collector(reads, owner, settings.permissions.read, isSecret),
        stats: stats.detection(plugin.ref, name),
      };
    }),
  );
  const tallies = slots.flatMap((slot) =>
    slot.detection.counters.map((counter) => ({
      slot,
      counter,
      owner: slot.owner,
      triggers: counter.triggers,
      field: ownField(`count:${counter.name}`, slot.owner),
      by: counter.by.map((field) => reader(field, isSecret)),
    })),
  );
  const phases: Phase[] = ['enrich', 'decide', 'decide-response', 'feedback'];
  return {
    members,
    stages: Object.fromEntries(phases.map((phase) => [phase, stageOf(phase, slots, tallies, planner)])),
    abstentions,
    readsLocation: slots.some(({ detection }) => readsLocation(detection)),
    readsBody: slots.some(({ detection }) => fieldsOf(detection).some((field) => BODY.test(field))),
  };
}
