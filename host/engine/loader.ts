import { CredenceError, messageOf } from '../base/errors.js';
import type { Logger } from '../base/logger.js';
import type { PluginSettings, Settings } from '../config/schema.js';
import { showSource } from '../data/download.js';
import { title } from '../judge/checks.js';
import { Generation } from '../judge/generation.js';
import { type ActivePlugin, enabledDetections } from '../judge/plan.js';
import { Plugin } from '../judge/plugin.js';
import { Stats } from '../judge/stats.js';
import { Voting } from '../judge/voting.js';
import { Event } from '../request/event.js';
import { headerMap } from '../request/head.js';
import { type GuestThreads, Scheduler } from '../sandbox/scheduler.js';
import { MemoryState } from '../store/memory.js';
import { NODE } from '../system/platform.js';
import { prepare, type StartOptions, start } from '../translate/load.js';
import { prepareSource } from './prepared.js';
import { readerOf, readSource } from './source.js';

/** A plugin's settings, with the SHA-256 of the very bytes that were checked. */
export type Pinned = PluginSettings & {
  hash: string;
  /** For an artifact: its manifest's digest, and the key whose signature of that was checked. */
  digest?: string;
  signedBy?: string;
};

/** All that an engine needs in order to run one exact version. It is plain data, and can go to another process. */
export type Deployment = Omit<Settings, 'plugin'> & { plugin: Pinned[]; shadows: Pinned[] };

/** Names the plugin, and where it was declared, in whatever the work throws. */
export async function naming<T>(
  plugin: PluginSettings,
  settings: Pick<Settings, 'declaredAt'>,
  work: () => Promise<T>,
): Promise<T> {
  try {
    return await work();
  } catch (cause) {
    const message = `${title(plugin, settings)} (${showSource(plugin.path)}): ${messageOf(cause)}`;
    throw new CredenceError(cause instanceof CredenceError ? cause.code : 'BAD_PLUGIN', message, { cause });
  }
}

/**
 * Reads and translates a plugin. From here on it is known by its hash, whatever happens to the file.
 * While a registry is down, a tag is taken from the cache only if there is a log to say so in.
 */
export function pin(
  plugin: PluginSettings & Pick<Pinned, 'digest'>,
  settings: Pick<Settings, 'declaredAt'>,
  log?: Logger,
): Promise<Pinned> {
  return naming(plugin, settings, async () => {
    const { digest, outage } = (await readerOf(plugin).resolve?.()) ?? {};
    if (outage && !log) throw new CredenceError('SOURCE_UNAVAILABLE', outage);
    if (outage) log?.write('warn', 'a tag is taken from the cache', { plugin: plugin.ref, digest, error: outage });
    const source = digest ? { ...plugin, digest, signedBy: plugin.public_key } : plugin;
    return { ...source, hash: await prepareSource(source) };
  });
}

/** Two entries with the same key can share one loaded plugin. */
export function loadKey({ ref, hash, config, permissions, limits, isolation }: Pinned): string {
  return JSON.stringify([
    ref,
    hash,
    config,
    { ...permissions, state: undefined },
    permissions.state,
    limits,
    isolation,
  ]);
}

export interface LoadOptions extends StartOptions {
  /** Where long calls go. Without them every call runs to its end on this thread. */
  threads?: GuestThreads;
}

export function loadPlugin(
  pinned: Pinned,
  deployment: Deployment,
  log: Logger,
  { threads, ...how }: LoadOptions,
): Promise<Plugin> {
  return naming(pinned, deployment, async () => {
    const { hash, limits, isolation, permissions } = pinned;
    const env = Object.fromEntries(
      permissions.env.flatMap((name) => (name in process.env ? [[name, process.env[name] as string]] : [])),
    );
    const options = { config: JSON.stringify(pinned.config), env, limits, isolation };
    let booted = await start(hash, options, how);
    if (!booted && (await prepare(await readSource(pinned))) === hash) booted = await start(hash, options, how);
    if (!booted) throw new Error('that version is in neither the cache nor its file any more. Swap it in again');
    const guest = threads ? new Scheduler(booted.sandbox, threads) : booted.sandbox;
    const plugin = new Plugin(pinned, hash, guest, booted.manifest, log, NODE);
    for (const [level, text] of booted.lines) plugin.log(level, text);
    return plugin;
  });
}

/**
 * Refuses a new version all of whose detections fail on a plain request. One that needs the
 * network is not tried, since a probe must not call out, and an outage is not its fault.
 */
export function probe(active: ActivePlugin, settings: Settings, yieldToTraffic: () => Promise<unknown>): Promise<void> {
  return naming(active.settings, settings, async () => {
    const voters = enabledDetections(active).filter(({ phases }) => phases.includes('decide'));
    if (
      voters.length === 0 ||
      active.plugin.manifest.detections.some(({ capabilities }) => capabilities.http.length > 0)
    )
      return;
    await yieldToTraffic();
    const headers = headerMap({ host: 'example.com', 'user-agent': 'Mozilla/5.0', accept: '*/*' });
    const event = new Event({ url: '/', headers }, '192.0.2.1');
    const { plan } = new Generation({ ...settings, resource: [], exclusion: [] }, [active], [], new Stats()).route(
      event,
    );
    const voting = new Voting(event, plan, { state: new MemoryState(), trial: true, cache: false });
    await yieldToTraffic();
    await voting.run('enrich');
    await voting.run('decide');
    const votes = voting.votes().filter((vote) => voters.some(({ name }) => name === vote.detection));
    await yieldToTraffic();
    active.plugin.reset();
    if (votes.every((vote) => vote.error))
      throw new Error(`every detection fails on a plain GET /: ${votes[0]?.error}`);
  });
}
