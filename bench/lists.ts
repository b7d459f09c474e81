import assert from 'node:assert/strict';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { createHost } from '../host/index.js';
import { figure, MB, microseconds, type Row, ratio, type Section, seeded } from './support/measure.js';
import { withRig } from './support/rig.js';

const ENTRIES = 1_000_000;

/** Adds a list of a million entries to a running host. */
export const lists: Section = () =>
  withRig(async (rig) => {
    const random = seeded(1);
    const below = (limit: number): number => Math.floor(random() * limit);
    const kinds: Record<string, (index: number) => string> = {
      'IPv4 addresses': () => [1 + below(223), below(256), below(256), below(256)].join('.'),
      'IPv6 ranges': () => `2001:${[0, 0, 0].map(() => below(65_536).toString(16)).join(':')}::/64`,
      'ranked domains': (index) => `${index + 1},site-${below(2 ** 31).toString(36)}.example`,
    };
    const rows: Row[] = [];
    for (const [name, entry] of Object.entries(kinds)) {
      const write = (length: number): string =>
        rig.write('.txt', Array.from({ length }, (_, index) => entry(index)).join('\n'));
      const [tenth, path] = [write(ENTRIES / 10), write(ENTRIES)];
      const host = await createHost({});
      const small = await microseconds(1, () => host.reload({ list: [{ ref: 'small', path: tenth }] }));
      globalThis.gc?.();
      await sleep(500);
      const pauses = monitorEventLoopDelay({ resolution: 1 });
      const [start, before] = [performance.now(), process.memoryUsage.rss()];
      pauses.enable();
      await host.reload({ list: [{ ref: 'large', path }] });
      const seconds = (performance.now() - start) / 1000;
      const added = (process.memoryUsage.rss() - before) / MB;
      assert.equal(host.lists()[0]?.entries, ENTRIES);
      const result = `${figure(seconds)} s, ${figure(added)} MB, longest pause ${figure(pauses.max / 1e6)} ms`;
      rows.push({ measure: `a million ${name}`, result, target: '< 100 MB', holds: added < 100 });
      rows.push(ratio('the same, against a tenth as many', seconds, small / 1e6, 's', '≤', 11));
      await host.close();
    }
    return rows;
  });
