import { dirname } from 'node:path';
import { watchBuildOf } from '../system/paths.js';
import { BUILTIN, RULES } from './builtins.js';
import { withPresetsUnfolded } from './presets.js';
import type { Settings } from './schema.js';

const API_PLUGINS = {
  account: 'Radar and reCAPTCHA',
  payment: "reCAPTCHA's transactions",
  domain: '/v1/decide',
  agent: 'agent risk',
};

/** What is allowed, and is probably not what the operator meant. */
export function warningsFor(settings: Settings): string[] {
  const { plugin, preset, resource, forward_auth, client_ip } = settings;
  const warnings = plugin
    .filter(({ path }) => dirname(path).endsWith(dirname(watchBuildOf('any'))))
    .map(({ ref }) => `plugin "${ref}" runs a build from \`credence build --watch\`, and not its release build`);
  warnings.push(...settings.setAside);
  if (plugin.length === 0) warnings.push('there is no [[plugin]], so every request is accepted');
  const used = withPresetsUnfolded(
    resource.flatMap(({ plugins }) => plugins),
    preset,
  );
  for (const { ref, path } of resource.length > 0 ? plugin : []) {
    if (!used.has(ref) && path !== RULES)
      warnings.push(`plugin "${ref}" is in no [[resource]], so it sees no HTTP request`);
  }
  const coversSite = ({ routes, hosts }: Settings['resource'][number]): boolean =>
    hosts.length === 0 && routes.some((route) => /^\/+\{\*\w+\}\/*$/.test(route));
  if (resource.length > 0 && plugin.length > 0 && !resource.some(coversSite)) {
    const refs = plugin.map(({ ref }) => `"${ref}"`).join(', ');
    warnings.push(
      'a request that matches no [[resource]] is judged by no plugin, so the rest of the site is unguarded. ' +
        `Add a [[resource]] with routes = ["/{*rest}"] and plugins = [${refs}], or with plugins = [] if you mean that`,
    );
  }
  if (forward_auth && client_ip.trusted_proxies.length === 0) {
    warnings.push(
      "client_ip.trusted_proxies is empty, so at [forward_auth] every visitor has the proxy's address. Add the proxy there",
    );
  }
  for (const [action, { votes }] of Object.entries(settings.learned)) {
    const gone = Object.keys(votes).find((name) => !plugin.some(({ ref }) => name.startsWith(`${ref}/`)));
    if (gone)
      warnings.push(`[learned.${action}] was fitted with ${gone}, whose plugin is gone. Run \`credence learn\` again`);
  }
  if (settings.bans && settings.thresholds.observe_only) warnings.push('observe_only is on, so [bans] bans nobody');
  for (const { routes, success, labels } of settings.form) {
    if ('session.user' in labels)
      warnings.push(
        `the form at ${routes[0]} cannot set the label session.user, since a visitor fills it in. Set its \`session\``,
      );
    if (success.length === 0)
      warnings.push(`the form at ${routes[0]} has no \`success\` statuses, so no plugin learns who got in`);
  }
  if (forward_auth && !settings.proxy && settings.form.some(({ session }) => session))
    warnings.push(
      "[forward_auth] does not see the app's answers, so it learns of no session, and `signed_in` needs a plugin that sets session.user",
    );
  for (const { routes, labels } of settings.form) {
    for (const label of Object.keys(labels).filter((name) => Object.hasOwn(settings.label_headers, name)))
      warnings.push(
        `at ${routes[0]} a visitor fills in the label ${label}, which [label_headers] hands to the origin. Give the form's label another name`,
      );
  }
  const advising = (['forward_auth', 'haproxy'] as const).filter((door) => settings[door]);
  for (const { ref } of plugin.filter(({ permissions }) => permissions.read.includes('response-body'))) {
    for (const door of advising)
      warnings.push(`plugin "${ref}" may read response-body, and [${door}] never sees the origin's answer`);
  }
  // A plugin of the operator's own may be doing the job of any bundled one.
  const lacks = (name: string): boolean =>
    plugin.every(({ path }) => path.startsWith(BUILTIN) && path !== BUILTIN + name);
  for (const [name, apis] of settings.api ? Object.entries(API_PLUGINS) : []) {
    if (lacks(name))
      warnings.push(`${apis} will find nothing wrong with anyone. Add a plugin with the path ${BUILTIN}${name}`);
  }
  if (settings.form.some(({ session }) => !session) && ['account', 'payment', 'traffic'].every(lacks))
    warnings.push(`no plugin reads what [[form]] gives. Add a plugin with the path ${BUILTIN}account`);
  return warnings;
}
