import { z } from 'zod';
import type { PluginStatus } from '../../judge/status-types.js';
import type { ChangeStore } from '../../store/store.js';
import type { Digests } from '../overrides/overrides.js';
import { seal, unseal } from './seal.js';
import type { FleetStatus, HostReport } from './types.js';

const SILENT_AFTER_MS = 3000;
const GONE_AFTER_MS = 15_000;
const LISTED_MS = 600_000;
const MAX_HOSTS = 2000;

const text = z.string().max(4096);
const running = { version: text, sha256: text };
const shadow = z.object({ ...running, compared: z.number(), disagreements: z.number(), errors: z.number() });
/** Reports are not sealed, so that a host with a wrong secret can say so. These parts are only ever shown. */
const report = z.object({
  id: text,
  name: text,
  number: z.number(),
  failed: z.object({ number: z.number(), error: text }).optional(),
  setAside: z.array(z.object({ number: z.number(), keys: z.array(text), error: text })).optional(),
  refusedFiles: text.optional(),
  problem: text.optional(),
  plugins: z.array(z.object({ ref: text, ...running, shadow: shadow.optional() })).max(256),
});

/** Only what other hosts need to know. A shadow's examples hold paths. */
export function reportedPlugins(plugins: PluginStatus[]): HostReport['plugins'] {
  return report.shape.plugins.parse(plugins);
}

export async function listHosts(own: HostReport, store?: ChangeStore): Promise<FleetStatus['hosts']> {
  const reports = (await store?.hosts(LISTED_MS)) ?? [];
  const others = reports.slice(0, MAX_HOSTS).flatMap(({ report: json, ageMs }) => {
    try {
      return {
        ...report.parse(JSON.parse(json)),
        silentSeconds: Math.max(0, Math.floor(ageMs / 1000)),
        gone: ageMs > GONE_AFTER_MS,
      };
    } catch {
      return [];
    }
  });
  others.sort((a, b) => a.silentSeconds - b.silentSeconds);
  const hosts = [{ ...own, silentSeconds: 0, gone: false }, ...others.filter(({ id }) => id !== own.id)];
  // One that was killed is replaced by the next with its name.
  const isReplaced = (host: (typeof hosts)[number], at: number): boolean =>
    host.silentSeconds * 1000 >= SILENT_AFTER_MS && hosts.slice(0, at).some(({ name }) => name === host.name);
  const [first, ...rest] = hosts.filter((host, at) => !isReplaced(host, at));
  return [first as (typeof hosts)[number], ...rest.sort((a, b) => a.name.localeCompare(b.name))];
}

/** What a host's files say, and when it read them. */
export interface HostFiles {
  since: number;
  digests: Digests;
}

export function sealedFiles(key: Buffer, { since, digests }: HostFiles): string {
  return seal(key, { since, digests: [...digests] }).toString('base64');
}

/** The files of each other host that is running. One of an earlier release, or with another secret, gives undefined. */
export async function filesOfOthers(
  own: Pick<HostReport, 'id' | 'name'>,
  store: ChangeStore,
  key: Buffer,
): Promise<(HostFiles | undefined)[]> {
  const running = (await store.hosts(LISTED_MS)).filter(({ ageMs }) => ageMs < SILENT_AFTER_MS);
  return running.slice(0, MAX_HOSTS).flatMap(({ report: json }) => {
    try {
      const { id, name, files = '' } = report.extend({ files: z.string().optional() }).parse(JSON.parse(json));
      if (id === own.id || name === own.name) return [];
      const opened = unseal<{ since: number; digests?: [string, string][] }>(key, Buffer.from(files, 'base64'));
      return [opened?.digests && { since: opened.since, digests: new Map(opened.digests) }];
    } catch {
      return [];
    }
  });
}
