import type { PluginManifest } from '#wit/description';
import type { PluginSettings } from '../config/schema.js';
import { allowsHost } from '../sandbox/http.js';
import { fieldsOf } from '../sandbox/manifest.js';
import type { IsSecret } from './fields.js';

export type Permissions = PluginSettings['permissions'];

const SECRET_HEADER =
  /(?:^|[-_])(?:authorization|auth|cookie2?|\w*(?:token|secret)|api[-_]?key|(?:access|subscription|functions)-key|session(?:id)?|password|credentials?|jwt|assertion)(?:[-_]|$)/;

/** Which headers hold cookies or credentials: those named like it, and those that the operator lists. */
export function secretHeaders(listed: readonly string[]): IsSecret {
  const known = new Map<string, boolean>();
  return (name) => {
    let secret = known.get(name);
    if (secret === undefined) {
      secret = listed.includes(name) || SECRET_HEADER.test(name);
      if (known.size < 1024 && name.length < 64) known.set(name, secret);
    }
    return secret;
  };
}

/** The grant that a field needs, if any. */
function grantFor(field: string, isSecret: IsSecret): string[] {
  const source = field.replace(/^decoded:/, '');
  const header = /^(?:response-)?header:(.*)/.exec(source)?.[1];
  return source === 'body' || source.startsWith('cookie:') || (header && isSecret(header)) ? [source] : [];
}

/** The least that the operator must grant for these detections to load. */
export function wanted(detections: PluginManifest['detections'], isSecret: IsSecret): Permissions {
  const unique = (values: string[]): string[] => [...new Set(values)];
  const capabilities = detections.map((detection) => detection.capabilities);
  const prefixes = unique(capabilities.flatMap(({ state }) => state ?? []));
  return {
    read: unique(detections.flatMap(fieldsOf).flatMap((field) => grantFor(field, isSecret))),
    state: capabilities.some(({ state }) => state) ? prefixes : undefined,
    http: unique(capabilities.flatMap(({ http }) => http)),
    env: unique(capabilities.flatMap(({ env }) => env)),
  };
}

export function grantedPrefixes({ state }: Permissions): string[] {
  return Array.isArray(state) ? state : [];
}

/** The TOML lines that would grant what is wanted and not yet granted, each with what it adds. */
export function missingGrants(wants: Permissions, has: Permissions): { what: string; line: string }[] {
  const prefixes = grantedPrefixes(has);
  const covers = {
    read: (field: string) =>
      has.read.includes(field) || (field.startsWith('cookie:') && has.read.includes('header:cookie')),
    state: (prefix: string) => prefixes.some((granted) => prefix.startsWith(granted)),
    http: (host: string) => allowsHost(has.http, host),
    env: (name: string) => has.env.includes(name),
  };
  const verbs = { read: 'reads', state: 'uses state under', http: 'calls', env: 'reads the variable' };
  return (['read', 'state', 'http', 'env'] as const).flatMap((key) => {
    const lacking = (key === 'state' ? grantedPrefixes(wants) : wants[key]).filter((value) => !covers[key](value));
    if (lacking.length === 0) {
      return key === 'state' && wants.state && !has.state
        ? [{ what: 'uses state', line: 'permissions.state = true' }]
        : [];
    }
    const values = [...(key === 'state' ? prefixes : has[key]), ...lacking].map((value) => JSON.stringify(value));
    return [{ what: `${verbs[key]} ${lacking.join(', ')}`, line: `permissions.${key} = [${values.join(', ')}]` }];
  });
}
