import { messageOf } from '../base/errors.js';
import { suggest } from '../base/suggest.js';
import { parseRoute } from '../request/route-pattern.js';
import { BUILTIN, BUILTINS } from './builtins.js';
import type { Path } from './locate.js';
import type { Problem } from './problems.js';
import { OCI, parseReference, REFERENCE_FORM } from './reference.js';
import type { PluginSettings, Policy, Settings } from './schema.js';
import type { Address } from './values.js';

function* thresholdOrder({ trust, suspicious, restrict }: Policy, path: Path): Generator<Problem> {
  if (trust < suspicious && suspicious <= restrict) return;
  yield {
    path,
    message:
      `are out of order: trust is ${trust}, suspicious ${suspicious} and restrict ${restrict}. ` +
      'Set them so that trust < suspicious <= restrict',
  };
}

function* source({ path, sha256, credential, public_key }: PluginSettings, at: Path): Generator<Problem> {
  const problem = (key: string, message: string): Problem => ({ path: [...at, key], message });
  if (path.startsWith(OCI)) {
    if (!parseReference(path)) yield problem('path', REFERENCE_FORM);
    return;
  }
  if (public_key)
    yield problem('public_key', 'allows only a signed artifact. Push and sign the component, and name it as oci://…');
  if (path.startsWith(BUILTIN)) {
    const name = path.slice(BUILTIN.length);
    if (!Object.hasOwn(BUILTINS, name))
      yield problem('path', `names no bundled plugin. ${suggest(name, Object.keys(BUILTINS))}`);
  } else if (path.includes('://')) {
    const url = URL.canParse(path) ? new URL(path) : undefined;
    if (url?.protocol !== 'https:')
      yield problem('path', 'must be a file, builtin:NAME or an https URL, or start with oci:// or npm:');
    else if (url.username || url.password) yield problem('path', 'holds a credential. Move it to `credential`');
    else if (!sha256)
      yield problem('path', 'is a URL, so it must be pinned. Add sha256, which `credence inspect` prints');
    return;
  }
  if (credential) yield problem('credential', 'is only for a plugin from an https URL or a registry. Remove it');
}

function* lists({ list }: Settings): Generator<Problem> {
  for (const [index, { ref, path }] of list.entries()) {
    const url = URL.canParse(path) ? new URL(path) : undefined;
    if (
      path.startsWith(BUILTIN) ||
      (path.includes('://') && (url?.protocol !== 'https:' || url.username || url.password))
    )
      yield {
        path: ['list', index, 'path'],
        message: 'must be a file, or an https URL. A password goes in `credential`',
      };
    if (list.findIndex((other) => other.ref === ref) < index)
      yield { path: ['list', index, 'ref'], message: `repeats "${ref}". Give each list its own ref` };
  }
}

function* references(settings: Settings): Generator<Problem> {
  const known = new Set<string>();
  for (const kind of ['plugin', 'preset'] as const) {
    for (const [index, { ref }] of settings[kind].entries()) {
      if (known.has(ref))
        yield { path: [kind, index, 'ref'], message: `repeats "${ref}". Give each plugin and preset its own ref` };
      known.add(ref);
    }
  }
  for (const kind of ['preset', 'resource'] as const) {
    for (const [index, { plugins }] of settings[kind].entries()) {
      for (const ref of plugins.filter((ref) => !known.has(ref))) {
        const message = `names "${ref}", which is no plugin or preset. ${suggest(ref, [...known])}`;
        yield { path: [kind, index, 'plugins'], message };
      }
    }
  }
}

function* presetCycles({ preset }: Settings): Generator<Problem> {
  const done = new Set<string>();
  function* visit(ref: string, chain: string[]): Generator<Problem> {
    const index = preset.findIndex((entry) => entry.ref === ref);
    if (chain.includes(ref)) {
      const cycle = [...chain.slice(chain.indexOf(ref)), ref].join(' -> ');
      yield { path: ['preset', index, 'plugins'], message: `makes a cycle: ${cycle}. Remove one of these refs` };
    } else if (!done.has(ref)) {
      done.add(ref);
      for (const member of preset[index]?.plugins ?? []) yield* visit(member, [...chain, ref]);
    }
  }
  for (const { ref } of preset) yield* visit(ref, []);
}

function* routes(settings: Settings): Generator<Problem> {
  for (const [index, resource] of settings.resource.entries()) {
    if (Object.keys(resource.thresholds).length > 0) {
      yield* thresholdOrder({ ...settings.thresholds, ...resource.thresholds }, ['resource', index, 'thresholds']);
    }
  }
  const { resource, form, exclusion, proxy } = settings;
  for (const [kind, entries] of Object.entries({ resource, form, exclusion, 'proxy.origin': proxy?.origin ?? [] })) {
    for (const [index, entry] of entries.entries()) {
      for (const [at, route] of (entry.routes ?? []).entries()) {
        try {
          parseRoute(route);
        } catch (error) {
          yield { path: [...kind.split('.'), index, 'routes', at], message: messageOf(error) };
        }
      }
    }
  }
}

function isOwnAddress(upstream: string, listen: Address): boolean {
  const { hostname, port, protocol } = new URL(upstream);
  const host = hostname.replace(/^\[|\]$/g, '').replace(/^localhost$/, '127.0.0.1');
  const own = listen.host.replace(/^localhost$/, '127.0.0.1');
  const isOwnHost = host === own || (['0.0.0.0', '::'].includes(own) && (host.startsWith('127.') || host === '::1'));
  return isOwnHost && Number(port || (protocol === 'https:' ? 443 : 80)) === listen.port;
}

function* origins({ proxy }: Settings): Generator<Problem> {
  if (!proxy) return;
  if (!proxy.upstream && proxy.origin.length === 0)
    yield { path: ['proxy', 'upstream'], message: 'is missing. Set it to the app, such as "http://127.0.0.1:3000"' };
  for (const [index, { upstream, upstream_tls }] of [proxy, ...proxy.origin].entries()) {
    const at = index === 0 ? ['proxy'] : ['proxy', 'origin', index - 1];
    if (upstream?.startsWith('http') && isOwnAddress(upstream, proxy.listen))
      yield {
        path: [...at, 'upstream'],
        message: "is the proxy's own address. Give `listen` another port than the app's",
      };
    if (upstream_tls && !upstream?.startsWith('https:'))
      yield { path: [...at, 'upstream_tls'], message: 'is only for an https upstream. Remove it' };
  }
}

export const usesMurphy = ({ thresholds, resource }: Settings): boolean =>
  [thresholds, ...resource.map((one) => one.thresholds)].some(({ combine }) => combine === 'murphy');

function* models(settings: Settings): Generator<Problem> {
  for (const action of usesMurphy(settings) ? Object.keys(settings.learned) : [])
    yield { path: ['learned', action], message: 'needs Dempster\'s rule. Remove it, or combine = "murphy"' };
}

/** What a schema cannot say: how the parts of a config fit together. */
export function* crossCheck(settings: Settings): Generator<Problem> {
  yield* thresholdOrder(settings.thresholds, ['thresholds']);
  for (const [index, plugin] of settings.plugin.entries()) yield* source(plugin, ['plugin', index]);
  yield* lists(settings);
  yield* references(settings);
  yield* presetCycles(settings);
  yield* routes(settings);
  yield* origins(settings);
  yield* models(settings);
  if (settings.store.path && settings.store.url) yield { path: ['store'], message: 'has both path and url. Keep one' };
}
