import { defineDetection, type Labels, option } from 'credence/guest';
import { HOUR } from '../shared/evidence.js';
import { ACTOR, actorOf, baseOf, listOf, parseAction, WHEN } from './action.js';
import { dataOf } from './data.js';
import { findingsOf } from './effects/arguments.js';
import { type Findings, HIGH, MEDIUM } from './effects/findings.js';

const MAX_GAINS = 8;
const MAX_HELD = 100;
const MAX_PRECEDING = 50;

/** The label `agent.effects`. */
export interface Effects {
  /** The risk of its verb, or of its commands. */
  base: number;
  harms: Findings['harms'];
  /** What it does with something that an earlier step got. */
  sequence?: 'secret-then-send' | 'sensitive-then-send' | 'download-then-run';
  /** Whether an earlier step of the session did harm. */
  afterHarm?: boolean;
  runsCommands?: boolean;
}

export const EFFECTS = ['label:agent.effects', 'label:agent.action'] as const;

/** If the arguments could not be read, that is itself a finding. */
export function effectsOf(labels: Labels<(typeof EFFECTS)[number]>): Effects {
  const text = labels.get('agent.effects');
  return text
    ? JSON.parse(text)
    : { base: parseAction(labels.get('agent.action') ?? '').base, harms: { unreadable: HIGH } };
}

export default defineDetection({
  name: 'effects',
  description: "Works out what an action does from its name, its arguments and the session's earlier steps",
  config: {
    /** Hosts and mail domains to which sending is not sending outside. */
    internal: option.list(option.string()),
    memory: option.number({ default: HOUR, min: 1 }),
  },
  reads: [
    ...ACTOR,
    ...(['label:agent.action', 'label:agent.tool', 'label:agent.parameters', 'label:agent.preceding'] as const),
    ...([
      'label:agent.target',
      'label:agent.target.sensitivity',
      'label:agent.data',
      'label:agent.destructive',
    ] as const),
  ],
  when: WHEN,
  state: true,
  enrich({ labels, state, config }) {
    const action = parseAction(labels.get('agent.action') ?? '', labels.get('agent.tool'));
    const sensitivity = Number(labels.get('agent.target.sensitivity')) || 0;
    const found = findingsOf(action, labels.get('agent.target'), labels.get('agent.parameters'), sensitivity);
    if (labels.get('agent.destructive') === 'true') found.harm('destroying', MEDIUM);
    for (const { kind } of action.base <= 10 || action.verb === 'export' ? dataOf(labels) : [])
      found.gains.push(
        ...(kind === 'auth' ? ['secret'] : /^(?:pii_sensitive|financial|health)$/.test(kind) ? ['sensitive'] : []),
      );

    const session = labels.get('agent.session')?.slice(0, 200) ?? actorOf(labels);
    const preceding = listOf(labels.get('agent.preceding')).slice(-MAX_PRECEDING);
    const held = new Set([
      ...preceding.flatMap((text) =>
        /secret|credential|passw|vault|token|download|receive/i.test(text) ? findingsOf(parseAction(text)).gains : [],
      ),
      ...(session ? state.members(`holds:${session}`) : []),
    ]);
    const leaves = found.sendsTo.some(
      (host) => !config.internal.some((domain) => host === domain || host.endsWith(`.${domain}`)),
    );
    const runsDownload = found.runs.some((name) => held.has(`file:${name}`) || found.gains.includes(`file:${name}`));
    const effects: Effects = { base: found.verb ? baseOf(found.verb) : action.base, harms: found.harms };
    if (leaves && held.has('secret')) effects.sequence = 'secret-then-send';
    else if (leaves && held.has('sensitive')) effects.sequence = 'sensitive-then-send';
    else if (runsDownload || (!found.verb && action.base >= 40 && held.has('download')))
      effects.sequence = 'download-then-run';
    if (effects.sequence) found.harm(effects.sequence === 'download-then-run' ? 'downloaded-code' : 'leaking', HIGH);
    if (held.has('harm')) effects.afterHarm = true;
    if (found.verb) effects.runsCommands = true;

    const gains = new Set([
      ...(Math.max(0, ...Object.values(found.harms)) >= HIGH ? ['harm'] : []),
      ...found.gains.sort().reverse(),
    ]);
    // Names of downloads must not fill the set, and keep a secret out of it.
    const kept = [...gains].filter((gain) => held.size < MAX_HELD || !gain.startsWith('file:'));
    for (const gain of session ? kept.slice(0, MAX_GAINS) : [])
      state.add(`holds:${session}`, gain, { ttl: config.memory });
    return { labels: { 'agent.effects': JSON.stringify(effects) } };
  },
});
