import { webhooksOf } from '../../alerts/webhook.js';
import { messageOf } from '../../base/errors.js';
import { readSecret } from '../../config/secret.js';
import { warningsFor } from '../../config/warnings.js';
import { engineOf } from '../../host.js';
import { enabledDetections, readsLocation } from '../../judge/plan.js';
import { configFile, scratchHost } from '../setup.js';
import { note, paint, print } from '../terminal.js';

/** Does all that a start would, short of opening doors or the store. */
export async function validate(file: string | undefined, options: { config?: string }): Promise<void> {
  const path = configFile(file ?? options.config);
  const host = await scratchHost(path);
  const { settings, plugins: loaded } = engineOf(host).generation;
  const plugins = host.plugins();
  const lists = host.lists();
  await host.close();
  for (const warning of warningsFor(settings)) note(`warning: ${warning}`);
  // Only a warning, since a config is often checked on a machine that lacks its secrets.
  const secrets = {
    'api.keys': settings.api?.keys,
    'api.agent_risk.llm.key': settings.api?.agent_risk.llm?.key,
    'admin.secret': settings.admin?.secret,
    'admin.token': settings.admin?.token,
    'challenge.secret': settings.challenge?.secret,
    'store.url': settings.store.url,
    'store.sentinel_password': settings.store.sentinel_password,
  };
  for (const [key, given] of Object.entries(secrets)) {
    for (const secret of [given ?? []].flat())
      await readSecret(secret, key).catch((error) => note(`warning: ${messageOf(error)}`));
  }
  await webhooksOf(settings.alert).catch((error) => note(`warning: ${messageOf(error)}`));
  const located = loaded.flatMap((active) =>
    enabledDetections(active).flatMap((detection) =>
      readsLocation(detection) ? [`${active.plugin.ref}/${detection.name}`] : [],
    ),
  );
  if (!settings.geo && located.length > 0) {
    note(
      `warning: there is no [geo] path to an MMDB file, so these abstain on whatever needs a location: ${located.join(', ')}`,
    );
  }
  if (settings.plugin.some((plugin) => plugin.path === 'builtin:domain') && !lists.some(({ ref }) => ref === 'popular'))
    note(
      'builtin:domain knows only about 500 popular sites. For a million, unzip https://tranco-list.eu/top-1m.csv.zip and add\n' +
        '[[list]]\nref = "popular"\npath = "top-1m.csv"',
    );
  const detections = plugins.flatMap((plugin) => plugin.detections).filter(({ enabled }) => enabled);
  for (const { ref, kind, entries, bad, badLines } of lists) {
    const skipped =
      bad > 0
        ? `. Lines with no entry${kind === 'domains' ? ' or rank' : ''}: ${bad} (line ${badLines.join(', ')}${bad > badLines.length ? ', …' : ''})`
        : '';
    print(paint(`The list "${ref}" holds ${kind}. Entries: ${entries}${skipped}.`));
  }
  print(
    paint(
      `${path} is valid. Plugins: ${plugins.length}. Detections: ${detections.length}. Resources: ${settings.resource.length}.`,
    ),
  );
}
