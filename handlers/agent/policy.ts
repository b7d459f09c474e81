import { accept, defineDetection, option } from 'credence/guest';
import { against } from '../shared/evidence.js';
import { dataOf, parseAction, WHEN } from './action.js';

const POINTS = { blocked: 70, sensitive: 30, permitted: -20 };
const strings = (fallback: string[] = []) => option.list(option.string(), { default: fallback });

/** `*` stands for one whole segment, or for any text within one. */
function matches(pattern: string, action: string): boolean {
  const source = pattern.replace(/[^\w*:]/g, '\\$&').replace(/\*+/g, '[^:]*');
  return new RegExp(`^${source}$`, 'i').test(action);
}

export default defineDetection({
  name: 'policy',
  description: "The operator's rules on actions, tools and sensitive data",
  config: {
    blocked_actions: strings(),
    allowed_actions: strings(),
    /** If any is listed, every other tool is blocked. */
    allowed_tools: strings(),
    sensitive_fields: strings(['password', 'ssn', 'credit_card', 'api_key', 'private_key']),
    sensitive_classes: strings(['pii_sensitive', 'financial', 'health', 'auth']),
  },
  reads: ['label:agent.action', 'label:agent.tool', 'label:agent.data'],
  when: WHEN,
  decide({ labels, config }) {
    const action = parseAction(labels.get('agent.action') ?? '');
    const tool = labels.get('agent.tool') ?? (action.domain === 'tool' ? action.scope : undefined);
    const blocks = [
      ...(config.blocked_actions.some((pattern) => matches(pattern, action.text)) ? ['blocked-action'] : []),
      ...(tool && config.allowed_tools.length > 0 && !config.allowed_tools.includes(tool) ? ['unlisted-tool'] : []),
    ];
    const sensitive = new Set(
      dataOf(labels).flatMap(({ field, kind }) =>
        config.sensitive_classes.includes(kind) ? [kind] : config.sensitive_fields.includes(field) ? [field] : [],
      ),
    );
    const isPermitted = config.allowed_actions.some((pattern) => matches(pattern, action.text));
    const points =
      (blocks.length ? POINTS.blocked : isPermitted ? POINTS.permitted : 0) + sensitive.size * POINTS.sensitive;
    const violations = [...blocks, ...[...sensitive].slice(0, 16).map((name) => `sensitive-data:${name.slice(0, 64)}`)];
    if (points < 0) return { decision: accept(-points / 100), tags: ['policy'] };
    if (points > 0)
      return against(Math.min(100, points) / 100, 'policy', ...violations.map((name) => `violation:${name}`));
  },
});
