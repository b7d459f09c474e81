import { accept, type Context, defineDetection, option } from 'credence/guest';
import { against } from '../shared/evidence.js';
import { DEVICE, emailDomainOf, emailOf, inboxOf } from '../shared/identity.js';
import { ATTEMPTS } from './actions.js';
import { type Entry, entryOf, KINDS_KEY, keyOf, LIST_TYPES, type ListType, rangeOf } from './list-entries.js';

const READS = [
  'ip',
  'header:user-agent',
  'label:user.email',
  'label:geo.country',
  'label:device.session',
  ...DEVICE,
] as const;
const lists = option.table(Object.fromEntries(LIST_TYPES.map((type) => [type, option.list(option.string())])));

/** The config's entries: the actions of each key, and the kinds in use. */
const fixed = new Map<string, string[]>();
const fixedKinds = new Set<string>();

/** The entries of one kind that would match this event. */
function candidates(
  kind: string,
  { request, labels }: Pick<Context<(typeof READS)[number]>, 'request' | 'labels'>,
): (Entry | undefined)[] {
  if (kind.startsWith('ip_address/')) return [rangeOf(request.ip, Number(kind.slice('ip_address/'.length)))];
  const parts = emailDomainOf(labels)?.split('.').slice(-6) ?? [];
  const email = emailOf(labels);
  const values: Record<string, (string | undefined)[]> = {
    domain: parts.map((_, at) => parts.slice(at).join('.')),
    email: email ? [...new Set([email, email.replace(/\+[^@]*@/, '@'), inboxOf(email)])] : [],
    device: [labels.get('device.id'), labels.get('device.session')],
    user_agent: [request.header('user-agent')],
    device_fingerprint: [labels.get('device.fingerprint')],
    country: [labels.get('geo.country')],
  };
  return values[kind]?.map((value) => entryOf(kind as ListType, value ?? '')) ?? [];
}

/** How few people an entry names. One for a person or a device comes before any for an address, a domain or a country. */
function precisionOf({ kind, text }: Entry): number {
  if (kind.startsWith('ip_address/'))
    return 10 + (80 * Number(kind.slice('ip_address/'.length))) / (text.split('.').length * 8);
  if (kind === 'domain') return 50 + text.split('.').length;
  return kind === 'country' ? 1 : kind === 'user_agent' ? 2 : 100 + Number(kind === 'email' && text.includes('+'));
}

export default defineDetection({
  name: 'restriction',
  description: 'Allow and block lists of seven types, from the config and from list-editor',
  config: { allow: lists, block: lists },
  reads: READS,
  when: { actions: ATTEMPTS },
  state: ['list:'],
  init({ config }) {
    for (const action of ['allow', 'block'] as const) {
      for (const type of LIST_TYPES) {
        for (const [index, value] of (config[action][type] ?? []).entries()) {
          const entry = entryOf(type, value);
          if (!entry) throw new Error(`config.${action}.${type}[${index}] is not a valid ${type}`);
          fixed.set(keyOf(entry), [...(fixed.get(keyOf(entry)) ?? []), action]);
          fixedKinds.add(entry.kind);
        }
      }
    }
  },
  decide(context) {
    // Only the kinds that are in use are looked up, so empty lists cost one read.
    const stored = context.state.members(KINDS_KEY);
    const best = { allow: 0, block: 0, type: '' };
    for (const kind of new Set([...fixedKinds, ...stored])) {
      for (const entry of candidates(kind, context)) {
        if (!entry) continue;
        const actions = [
          ...(fixed.get(keyOf(entry)) ?? []),
          ...(stored.includes(kind) ? context.state.members(keyOf(entry)) : []),
        ];
        const precision = precisionOf(entry);
        if (actions.includes('allow')) best.allow = Math.max(best.allow, precision);
        if (actions.includes('block') && precision > best.block)
          Object.assign(best, { block: precision, type: kind.replace(/\/.*/, '') });
      }
    }
    if (best.block > best.allow) return against(0.99, 'restriction', `list:${best.type}`);
    if (best.allow) return { decision: accept(1), tags: ['allow-list'] };
  },
});
