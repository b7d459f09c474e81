import { hasExpired, pluginOfOne, type Rule, rulesOf, rulesPluginOf } from '../deploy/rules.js';
import { readJson } from '../transport/json.js';
import type { Control, Handler } from './control.js';

const MAX_JSON_BYTES = 65_536;

export interface RuleListing {
  /** Whether changes by call outlast a restart. */
  persist: boolean;
  /** `matches` counts since this host started. */
  rules: (Rule & { isAdded: boolean; isExpired: boolean; matches: number })[];
}

async function listing({ pool, deployer }: Control): Promise<{ body: RuleListing }> {
  const plugin = rulesPluginOf(deployer.live);
  const votes = (await pool.metrics())
    .flat()
    .flatMap(({ name, values }) => (name === 'credence_detection_votes_total' ? values : []));
  const matchesOf = (name: string): number =>
    votes.reduce(
      (sum, { value, labels }) => sum + (labels.plugin === plugin?.ref && labels.detection === name ? value : 0),
      0,
    );
  const rules = (plugin ? rulesOf(plugin) : []).map((rule) => ({
    ...rule,
    isExpired: hasExpired(rule),
    matches: matchesOf(rule.name),
  }));
  return { body: { rules, persist: deployer.fleet !== undefined } };
}

/** The mistake is in the call, and not in the file or the plugin that the loader names. */
function aboutTheRule(error: Error): never {
  throw Object.assign(error, {
    message: error.message.replace(/^.*?init failed: (rule ".*?)(?: \(\w+\.ts:\d+\))?$/s, '$1'),
  });
}

export const ruleRoutes: Record<string, Handler> = {
  'GET /rules': listing,
  async 'POST /rules'(control, request) {
    await control.deployer.byCall.addRule(await readJson(request, MAX_JSON_BYTES)).catch(aboutTheRule);
    return listing(control);
  },
  async 'POST /rules/try'({ pool, deployer }, request) {
    const plugin = await pluginOfOne(deployer.live, await readJson(request, MAX_JSON_BYTES));
    return { body: await pool.any('tryRule', plugin).catch(aboutTheRule) };
  },
  async 'DELETE /rules/:name'(control, _request, { name = '' }) {
    await control.deployer.byCall.removeRule(name);
    return listing(control);
  },
};
