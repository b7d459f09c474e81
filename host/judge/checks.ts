import { CredenceError } from '../base/errors.js';
import type { Lists } from '../base/list.js';
import { suggest } from '../base/suggest.js';
import type { PluginSettings, Settings } from '../config/schema.js';
import { secretHeaders } from '../request/secrets.js';
import { listsTestedBy } from '../sandbox/manifest.js';
import { detectionPattern } from './exclusions.js';
import { missingGrants, wanted, widened } from './grants.js';
import { type ActivePlugin, enabledDetections } from './plan.js';

export function title({ ref }: PluginSettings, { declaredAt }: Pick<Settings, 'declaredAt'>): string {
  return `${Object.hasOwn(declaredAt, ref) ? `${declaredAt[ref]}: ` : ''}plugin "${ref}"`;
}

/** Refuses a plugin that wants more than it is granted, or settings for a detection that it does not have. */
export function checkPlugin(active: ActivePlugin, settings: Settings): void {
  const names = active.plugin.manifest.detections.map(({ name }) => name);
  const unknown = Object.keys(active.settings.detections).find((name) => !names.includes(name));
  if (unknown !== undefined) {
    const message = `${title(active.settings, settings)} has no detection "${unknown}". ${suggest(unknown, names)}`;
    throw new CredenceError('BAD_CONFIG', message);
  }
  const refs = settings.list.map(({ ref }) => ref);
  const absent = enabledDetections(active)
    .flatMap((detection) => listsTestedBy(detection))
    .find((ref) => !refs.includes(ref));
  if (absent !== undefined)
    throw new CredenceError(
      'BAD_CONFIG',
      `${title(active.settings, settings)} uses the list "${absent}". Add a [[list]] with that ref`,
    );
  const wants = wanted(enabledDetections(active), secretHeaders(settings.inspect.secret_headers));
  const lines = missingGrants(wants, active.settings.permissions).map(
    ({ what, line }) => `${title(active.settings, settings)} ${what}, which is not granted. Add ${line}`,
  );
  const permissions = widened(wants, active.settings.permissions);
  if (lines.length > 0) throw Object.assign(new CredenceError('NOT_GRANTED', lines.join('\n')), { permissions });
}

/** Refuses an exclusion for a detection that no plugin has, since a slip would otherwise excuse nothing in silence. */
export function checkExclusions(plugins: ActivePlugin[], { exclusion, declaredAt }: Settings): void {
  const names = plugins.flatMap(({ plugin }) => plugin.manifest.detections.map(({ name }) => `${plugin.ref}/${name}`));
  const unknown = exclusion
    .flatMap(({ detections }) => detections)
    .find((pattern) => !names.some((name) => detectionPattern(pattern).test(name)));
  if (unknown === undefined) return;
  const at = declaredAt[`exclusion ${unknown}`];
  const problem = `an exclusion names "${unknown}", which is no plugin's detection. ${suggest(unknown, names)}`;
  throw new CredenceError('BAD_CONFIG', at ? `${at}: ${problem}` : problem);
}

/** Refuses a list in which clients' addresses are looked up, and which holds something else. */
export function checkLists(plugins: ActivePlugin[], lists: Lists, settings: Settings): void {
  for (const active of plugins) {
    for (const ref of enabledDetections(active).flatMap((detection) => listsTestedBy(detection, 'ip'))) {
      const kind = lists.get(ref)?.data.kind;
      const problem = `looks for addresses in the list "${ref}", which holds ${kind}. Check its path and kind`;
      if (kind !== 'addresses') throw new CredenceError('BAD_CONFIG', `${title(active.settings, settings)} ${problem}`);
    }
  }
}
