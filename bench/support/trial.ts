import { writeFileSync } from 'node:fs';
import { messageOf } from '../../host/base/errors.js';
import { createHost } from '../../host/index.js';
import { MB, seeded } from './measure.js';
import { oddComponent } from './odd-components.js';
import { watComponent } from './wat.js';

const REQUESTS = 6;

const TRIAL_LIMITS = { fuel: 6_000_000, memory_mb: 32 };

/**
 * What those limits allow one request, in CPU milliseconds at the price of a slow tick: start functions and `init`
 * with ten times the fuel each, and six times the fuel for the runs of a phase.
 */
export const MOST_CPU_MS = (26 * TRIAL_LIMITS.fuel) / 150_000;
/** An instance and a snapshot on each of four threads, and half as much again for the threads and for garbage. */
export const MOST_RESIDENT_MB = 12 * TRIAL_LIMITS.memory_mb;

export interface Trial {
  /** Why it did not load. */
  refused?: string;
  /** The costliest request, over all the process's threads. */
  cpuMs: number;
  /** What the process grew by, from the end of loading. */
  residentMb: number;
  errors: string[];
  /** Requests in which the good plugin beside it did not give its vote. */
  lostVotes: number;
}

/** Loads one generated component beside `web`, and sends both some requests. */
export async function trial(seed: number, file: string): Promise<Trial> {
  writeFileSync(file, await watComponent(oddComponent(seed)));
  const isolation = (seeded(seed + 99)() * 1e4) % 1 < 0.3 ? 'request' : 'instance';
  const result: Trial = { cpuMs: 0, residentMb: 0, errors: [], lostVotes: 0 };
  const host = await createHost({
    log: { level: 'silent' },
    plugin: [
      { ref: 'odd', path: file, limits: TRIAL_LIMITS, isolation },
      { ref: 'web', path: 'builtin:web' },
    ],
  }).catch((error) => {
    if (error.code !== 'BAD_PLUGIN') throw error;
    result.refused = messageOf(error).replace(/^.*?\): /, '');
  });
  if (!host) return result;
  const resident = process.memoryUsage.rss();
  for (let i = 0; i < REQUESTS; i++) {
    const before = process.cpuUsage();
    const url = `/w${'a'.repeat(1000)}?id=${i}+or+1=1`;
    const { votes, tags } = await host.evaluate({ url, ip: `192.0.2.${i >> 1}`, headers: { host: 'example.com' } });
    const { user, system } = process.cpuUsage(before);
    result.cpuMs = Math.max(result.cpuMs, (user + system) / 1000);
    result.residentMb = Math.max(result.residentMb, (process.memoryUsage.rss() - resident) / MB);
    result.errors.push(...votes.flatMap(({ plugin, error }) => (plugin === 'odd' && error) || []));
    if (!tags.includes('sqli')) result.lostVotes++;
  }
  await host.close();
  return result;
}
