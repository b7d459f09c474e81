import type { PluginManifest } from '#wit/description';
import { sourceField } from '../../common/fields.js';
import type { PluginSettings } from '../config/schema.js';
import type { IsSecret } from '../request/secrets.js';
import { allowsHost } from '../sandbox/http.js';
import { fieldsOf } from '../sandbox/manifest.js';

export type Permissions = PluginSettings['permissions'];

/** The grant that a field needs, if any. */
function grantFor(field: string, isSecret: IsSecret): string[] {
  const source = field === 'raw-body' ? 'body' : sourceField(field);
  const header = /^(?:response-)?header:(.*)/.exec(source)?.[1];
  return /^(?:(?:response-)?body$|credentials$|cookie:|list:)/.test(source) || (header && isSecret(header))
    ? [source]
    : [];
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
      has.read.includes(field) ||
      (field.startsWith('cookie:') && has.read.includes('header:cookie')) ||
      (field.startsWith('list:') && has.read.includes('list:*')),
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

/** What it has, and what it wants besides. */
export function widened(wants: Permissions, has: Permissions): Permissions {
  const both = (a: string[], b: string[]): string[] => [...new Set([...a, ...b])];
  const prefixes = both(grantedPrefixes(has), grantedPrefixes(wants));
  return {
    read: both(has.read, wants.read),
    state: prefixes.length > 0 ? prefixes : has.state || Boolean(wants.state),
    http: both(has.http, wants.http),
    env: both(has.env, wants.env),
  };
}
