import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { createHost } from '../host/index.js';
import { packagePath } from '../host/system/paths.js';
import { name, section } from '../host/translate/meter/bytes.js';
import { figure, MB, quantile, type Section } from './support/measure.js';
import { withRig } from './support/rig.js';
import { unique } from './support/traffic.js';

const SWAPS = 50;
/** The others go back to the version before. */
const NEW_EVERY = 5;

/** Swaps the largest bundled plugin under load. Each swap compiles, initialises and warms a new copy. */
export const swaps: Section = () =>
  withRig(async (rig) => {
    const component = readFileSync(packagePath('dist/plugins/web.wasm'));
    // No two runs have the same, so that the cache has none of them.
    const version = (): string => rig.write('.wasm', Buffer.concat([component, section(0, name(randomUUID()))]));
    let path = version();
    let previous = path;
    const host = await createHost({
      log: { level: 'warn' },
      plugin: [{ ref: 'web', path, permissions: { read: ['body', 'header:cookie'] } }],
    });
    const counts = { requests: 0, failed: 0, voteless: 0 };
    let swapping = true;
    const load = async (): Promise<void> => {
      for (; swapping; await nextTurn()) {
        const event = unique();
        const verdict = await host
          .evaluate({ ...event, url: `${event.url}&id=1+or+1=1` })
          .catch(() => void counts.failed++);
        counts.requests++;
        if (verdict && !verdict.tags.includes('sqli')) counts.voteless++;
      }
    };
    const pauses = monitorEventLoopDelay({ resolution: 1 });
    const loading = load();
    const sizes: number[] = [];
    pauses.enable();
    try {
      for (let swap = 0; swap < SWAPS; swap++) {
        const next = swap % NEW_EVERY === 0 ? version() : previous;
        [previous, path] = [path, next];
        await host.swap('web', path);
        sizes.push(process.memoryUsage.rss() / MB);
      }
    } finally {
      swapping = false;
    }
    await loading;
    const [early, late] = [sizes.slice(10, 30), sizes.slice(30)].map((part) => quantile(part, 0.5)) as [number, number];
    return [
      {
        measure: `${SWAPS} swaps of web under load`,
        result: `${figure(counts.requests)} requests, ${counts.failed} failed, ${counts.voteless} without the vote`,
        target: 'none',
        holds: counts.failed + counts.voteless === 0,
      },
      {
        measure: 'median memory over swaps 11-30 and 31-50',
        result: `${figure(early)} and ${figure(late)} MB`,
        target: 'flat, and ≤ 350 MB',
        holds: late <= early * 1.1 && late <= 350,
      },
      { measure: 'the longest pause of the serving thread', result: `${figure(pauses.max / 1e6)} ms` },
    ];
  });
