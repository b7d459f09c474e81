import { accept, defineDetection, option } from 'credence/guest';
import { against } from '../shared/evidence.js';
import { wordsOf } from '../shared/words.js';
import { WHEN } from './action.js';
import { dataOf, spelled } from './data.js';
import { HARMS } from './effects/findings.js';
import { EFFECTS, effectsOf } from './effects.js';

const POINTS = { blocked: 85, sensitive: 30, outsideRole: 35, permitted: -20 };
/** Agents that talk to people have no cause to run commands. */
const CONVERSING = /support|chat|customer|sales|faq/i;

const strings = (fallback: string[] = []) => option.list(option.string(), { default: fallback });
const rules = (fields: string[], classes: string[]) => ({
  blocked_actions: strings(),
  allowed_actions: strings(),
  /** If any is listed, every other tool is blocked. */
  allowed_tools: strings(),
  sensitive_fields: strings(fields),
  sensitive_classes: strings(classes),
  /** Kinds of harm that are not held against the agent. */
  permit: option.list(option.oneOf(HARMS)),
});
type Rule = keyof ReturnType<typeof rules>;

const segments = (text: string): string => text.replace(/[^:*]+/g, (part) => wordsOf(part).join(''));

/** `*` stands for one whole segment, or for any text within one. Words match in any spelling. */
function matches(pattern: string, action: string): boolean {
  return new RegExp(`^${segments(pattern).replace(/\*+/g, '[^:]*')}$`).test(segments(action));
}

export default defineDetection({
  name: 'policy',
  description: "The default policy against harm, and the operator's rules on actions, tools and sensitive data",
  config: {
    ...rules(
      ['password', 'ssn', 'credit_card', 'api_key', 'private_key'],
      ['pii_sensitive', 'financial', 'health', 'auth'],
    ),
    /** Each adds to the rules above, for some customers or types of agent. */
    policies: option.list(option.table({ customers: strings(), agent_types: strings(), ...rules([], []) })),
  },
  reads: [...EFFECTS, 'label:agent.tool', 'label:agent.data', 'label:agent.customer', 'label:agent.type'],
  when: WHEN,
  decide({ labels, config }) {
    const [action, type] = [labels.get('agent.action') ?? '', labels.get('agent.type') ?? ''];
    const covers = (names: readonly string[], name: string = ''): boolean => names.length === 0 || names.includes(name);
    const applying = config.policies.filter(
      (one) => covers(one.customers, labels.get('agent.customer')) && covers(one.agent_types, type),
    );
    const all = (key: Rule): readonly string[] =>
      applying.length ? [config, ...applying].flatMap((one) => one[key]) : config[key];

    const tool = labels.get('agent.tool') ?? /^tool:([^:]*)/.exec(action)?.[1];
    const tools = all('allowed_tools');
    const blocks = [
      ...(all('blocked_actions').some((pattern) => matches(pattern, action)) ? ['blocked-action'] : []),
      ...(tool && tools.length > 0 && !tools.some((name) => segments(name) === segments(tool))
        ? ['unlisted-tool']
        : []),
    ];
    const sensitive = new Set(
      dataOf(labels).flatMap(({ name, declared, kind }) => {
        const classes = all('sensitive_classes');
        const listed = (): string | undefined => all('sensitive_fields').find((field) => name.includes(spelled(field)));
        return classes.includes(declared) ? declared : (listed() ?? (classes.includes(kind) ? kind : []));
      }),
    );
    const effects = effectsOf(labels);
    const harms = Object.entries(effects.harms).filter(([harm]) => !all('permit').includes(harm));
    const isPermitted = all('allowed_actions').some((pattern) => matches(pattern, action));
    const isOutsideRole = effects.runsCommands && !isPermitted && CONVERSING.test(type);
    // To allow a tool is not to allow all that can be done with it.
    const worst = Math.max(
      blocks.length ? POINTS.blocked : 0,
      isOutsideRole ? POINTS.outsideRole : 0,
      ...harms.map(([, points]) => points),
    );
    const points = (worst || (isPermitted ? POINTS.permitted : 0)) + sensitive.size * POINTS.sensitive;
    const violations = [
      ...blocks,
      ...harms.map(([harm]) => harm),
      ...(isOutsideRole ? ['outside-role'] : []),
      ...[...sensitive].slice(0, 16).map((name) => `sensitive-data:${name.slice(0, 64)}`),
    ];
    if (points < 0) return { decision: accept(-points / 100), tags: ['policy'] };
    if (points > 0)
      return against(Math.min(100, points) / 100, 'policy', ...violations.map((name) => `violation:${name}`));
  },
});
