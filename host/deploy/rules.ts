// Rules by call. Each is a key of the rules plugin's `config.added`, and so an override like any other setting.
import { z } from 'zod';
import { CredenceError } from '../base/errors.js';
import { suggest } from '../base/suggest.js';
import { RULES } from '../config/builtins.js';
import { isTable, type Table } from '../config/documents.js';
import { refuse } from '../config/load.js';
import { parseWith } from '../config/problems.js';
import { ref, share } from '../config/values.js';
import type { Deployment, Pinned } from '../engine/loader.js';
import { changedPlugin, withPlugin } from './changes.js';

const DEFAULT_REF = 'rules';

const givenRule = z.strictObject({
  name: ref,
  when: z.string().min(1),
  restrict: share.optional(),
  accept: share.optional(),
  description: z.string().max(1000).optional(),
  expires: z.iso
    .datetime({ offset: true, error: 'must be a time with its zone, such as 2030-01-31T18:00:00Z' })
    .optional(),
  seconds: z.number().positive().max(1e9).optional(),
});

export type Rule = Omit<z.output<typeof givenRule>, 'seconds'>;

export const rulesPluginOf = ({ plugin }: Deployment): Pinned | undefined => plugin.find(({ path }) => path === RULES);

const addedTo = (plugin: Pinned | undefined): Record<string, Omit<Rule, 'name'>> =>
  isTable(plugin?.config.added) ? (plugin.config.added as never) : {};

export const hasExpired = ({ expires }: Pick<Rule, 'expires'>): boolean =>
  new Date(expires ?? Number.NaN).getTime() <= Date.now();

/** A plugin's rules, less those that are turned off. */
export function rulesOf(plugin: Pinned): (Rule & { isAdded: boolean })[] {
  const listed = ((plugin.config.rules ?? []) as Rule[]).map((rule) => ({ ...rule, isAdded: false }));
  const added = Object.entries(addedTo(plugin)).map(([name, rule]) => ({ name, ...rule, isAdded: true }));
  return [...listed, ...added].filter(({ name }) => plugin.detections[name]?.enabled !== false);
}

function ruleIn(change: unknown): Rule {
  const { value, problems } = parseWith(givenRule, change);
  refuse(problems);
  const { seconds, ...rule } = value as z.output<typeof givenRule>;
  if (seconds && rule.expires) throw new CredenceError('BAD_ARGUMENT', 'a rule has `seconds` and `expires`. Keep one');
  if (hasExpired(rule))
    throw new CredenceError('BAD_ARGUMENT', '`expires` has passed. Give a later time, or leave it out');
  return seconds ? { ...rule, expires: new Date(Date.now() + seconds * 1000).toISOString() } : rule;
}

/** The rules plugin with these keys, or a new one. */
function pluginWith(live: Deployment, keys: Table): Promise<Pinned> {
  const plugin = rulesPluginOf(live);
  if (!plugin && live.plugin.some((other) => other.ref === DEFAULT_REF))
    throw new CredenceError(
      'BAD_ARGUMENT',
      `another plugin has the ref "${DEFAULT_REF}". Add a [[plugin]] with the path ${RULES}`,
    );
  return changedPlugin(live, plugin?.ref ?? DEFAULT_REF, plugin ? keys : { path: RULES, ...keys }, live.folder);
}

/** The plugin with this rule alone, for a trial on the past. */
export function pluginOfOne(live: Deployment, change: unknown): Promise<Pinned> {
  const { expires, ...rule } = ruleIn(isTable(change) ? { name: 'trial', ...change } : change);
  const vote = rule.accept === undefined && { restrict: rule.restrict ?? 1 };
  return pluginWith(live, { config: { rules: [{ ...rule, ...vote }] }, detections: {}, weight: 1 });
}

async function withAdded(live: Deployment, added: Table): Promise<Deployment> {
  const { config = {}, detections = {} } = rulesPluginOf(live) ?? {};
  const isGone = (name: string): boolean =>
    Object.hasOwn(addedTo(rulesPluginOf(live)), name) && !Object.hasOwn(added, name);
  const { added: _, ...others } = config as Table;
  const plugin = await pluginWith(live, {
    config: Object.keys(added).length > 0 ? { ...others, added } : others,
    detections: Object.fromEntries(Object.entries(detections).filter(([name]) => !isGone(name))),
  });
  // An exclusion may not name a detection that is not there.
  const exclusion = live.exclusion.flatMap((one) => {
    const left = one.detections.filter(
      (name) => !(name.startsWith(`${plugin.ref}/`) && isGone(name.slice(plugin.ref.length + 1))),
    );
    return left.length > 0 ? { ...one, detections: left } : [];
  });
  return { ...live, exclusion, plugin: withPlugin(live.plugin, plugin) };
}

/** Adds a rule, or replaces the one of that name. Those that have expired go. */
export function withRule(live: Deployment, change: unknown): Promise<Deployment> {
  const { name, ...rule } = ruleIn(change);
  const plugin = rulesPluginOf(live);
  if (((plugin?.config.rules ?? []) as Rule[]).some((other) => other.name === name))
    throw new CredenceError('BAD_ARGUMENT', `the files have a rule named "${name}". Choose another name, or edit them`);
  const kept = Object.entries(addedTo(plugin)).filter(([, old]) => !hasExpired(old));
  return withAdded(live, { ...Object.fromEntries(kept), [name]: rule });
}

/** A rule of the files is turned off, since a call cannot take one item from their list. */
export async function withoutRule(live: Deployment, name: string): Promise<Deployment> {
  const plugin = rulesPluginOf(live);
  const all = plugin ? rulesOf(plugin) : [];
  const rule = all.find((one) => one.name === name);
  if (!plugin || !rule) {
    const names = all.map((one) => one.name);
    throw new CredenceError('BAD_ARGUMENT', `there is no rule "${name.slice(0, 64)}". ${suggest(name, names)}`);
  }
  if (rule.isAdded)
    return withAdded(live, Object.fromEntries(Object.entries(addedTo(plugin)).filter(([other]) => other !== name)));
  const detections = { ...plugin.detections, [name]: { ...plugin.detections[name], enabled: false } };
  return { ...live, plugin: withPlugin(live.plugin, await pluginWith(live, { detections })) };
}
