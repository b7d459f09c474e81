import { type Counter, defineDetection, type Field, option, type When } from 'credence/guest';
import { against, MINUTE } from '../shared/evidence.js';

const limit = option.table({
  name: option.string({ default: '' }),
  limit: option.number({ min: 0 }),
  window: option.number({ default: MINUTE, min: 0.001 }),
  /** `client`, `route`, or any field. An empty list counts all clients together. */
  by: option.list(option.string(), { default: ['client'] }),
  /** Routes of [[resource]] tables, or exact paths. */
  routes: option.list(option.string()),
  methods: option.list(option.string()),
  actions: option.list(option.string()),
  strength: option.number({ default: 0.9, min: 0, max: 1 }),
});
type Limit = ReturnType<typeof limit.parse>;

const FIELDS: Record<string, Field> = { client: 'network', route: 'label:route' };
/** A preflight is the browser's doing, so it has a count of its own, with this much more room. */
const PREFLIGHT_FACTOR = 10;

function scopes({ routes, actions }: Limit, methods: When): When[] {
  const paths = routes.flatMap((route) => [route, `${route}/`]);
  const places = routes.length ? [{ equals: { 'label:route': routes } }, { equals: { path: paths } }] : [{}];
  return places.map((place) => ({ ...place, ...(actions.length ? { actions } : methods) }));
}

/** Each limit's counters, with the count past which it votes. */
function countersOf(limits: readonly Limit[]): { name: string; counter: Counter; most: number; rule: Limit }[] {
  return limits.flatMap((rule, index) => {
    const name = rule.name || `limit-${index + 1}`;
    const counted = (suffix: string, methods: When, most: number) => {
      const by = rule.by.map((field) => FIELDS[field] ?? (field as Field));
      return {
        name: name + suffix,
        counter: { by, window: rule.window, when: scopes(rule, methods), countsRestricted: false },
        most,
        rule,
      };
    };
    if (rule.methods.length || rule.actions.length) return [counted('', { methods: rule.methods }, rule.limit)];
    return [
      counted('', { differs: { method: ['OPTIONS'] } }, rule.limit),
      counted('.preflight', { methods: ['OPTIONS'] }, rule.limit * PREFLIGHT_FACTOR),
    ];
  });
}

let all: ReturnType<typeof countersOf> = [];

export default defineDetection({
  name: 'rate-limit',
  description: 'Too many requests in a sliding window, by client, route or label',
  config: { limits: option.list(limit, { default: [limit.parse({ name: 'client', limit: 1000 }, '')] }) },
  counters: ({ limits }) => Object.fromEntries(countersOf(limits).map(({ name, counter }) => [name, counter])),
  when: ({ limits }) => countersOf(limits).map(({ name, most }) => ({ above: { [`count:${name}`]: most } })),
  init({ config, log }) {
    for (const [index, { methods, actions }] of config.limits.entries())
      if (methods.length > 0 && actions.length > 0)
        log.warn(`config.limits[${index}] has actions, so its methods have no effect. Remove one of the two`);
    all = countersOf(config.limits);
    if (new Set(all.map(({ name }) => name)).size < all.length)
      throw new Error('config.limits has one name twice. Rename one');
  },
  decide({ count }) {
    const exceeded = all.filter(({ name, most }) => count(name) > most).slice(0, 16);
    if (exceeded.length === 0) return;
    const strength = Math.max(...exceeded.map(({ rule }) => rule.strength));
    const tags = exceeded.map(({ name }) => `rate-limit:${name}`);
    // After a whole window, every request that was counted has left it.
    const retryAfter = Math.max(...exceeded.flatMap(({ rule }) => (rule.strength === strength ? rule.window : [])));
    return { ...against(strength, 'rate-limit', ...tags), retryAfter };
  },
});
