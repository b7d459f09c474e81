import { readFileSync } from 'node:fs';
import { createHost, type Host } from '../host/index.js';
import { interleaved, microseconds, type Row, ratio, type Section, seeded } from './support/measure.js';
import { builtin, type Rig, withRig } from './support/rig.js';
import { SLIPS, slipsOf } from './support/slips.js';

const LISTED = 10_000;
const SAMPLE = 20_000;

function hostWith(rig: Rig, names: string[]): Promise<Host> {
  const path = rig.write('.csv', names.map((name, at) => `${at + 1},${name}`).join('\n'));
  const store = { path: rig.path('-store') };
  return createHost({
    plugin: [builtin('domain')],
    list: [{ ref: 'popular', path }],
    store,
    record: { enabled: false },
  });
}

async function isFlagged(host: Host, name: string): Promise<boolean> {
  const { votes } = await host.evaluate({ action: 'domain', labels: { 'domain.name': name } });
  return votes.some(({ detection, decision }) => detection === 'look-alike' && decision.restricted > 0);
}

async function rates(rig: Rig, file: string): Promise<Row[]> {
  const names = readFileSync(file, 'utf8')
    .trim()
    .split(/\r?\n/)
    .map((line) => line.split(',').at(-1) as string);
  const [popular, rest, random] = [names.slice(0, LISTED), names.slice(LISTED), seeded(1)];
  const host = await hostWith(rig, popular);
  const share = async (some: string[]): Promise<number> => {
    let flagged = 0;
    for (const name of some) flagged += Number(await isFlagged(host, name));
    return (100 * flagged) / some.length;
  };
  const rows: Row[] = [];
  for (const kind of Object.keys(SLIPS)) {
    const caught = await share(slipsOf(popular, kind, 2000, random));
    rows.push({
      measure: `slips caught: ${kind}`,
      result: `${caught.toFixed(1)}%`,
      target: '≥ 85%',
      holds: caught >= 85,
    });
  }
  const wrong = await share(Array.from({ length: SAMPLE }, () => rest[Math.floor(random() * rest.length)] as string));
  rows.push({
    measure: 'less popular names flagged',
    result: `${wrong.toFixed(2)}%`,
    target: '≤ 1%',
    holds: wrong <= 1,
  });
  await host.close();
  return rows;
}

/** What a look-alike costs by the size of the list. With `--popular`, also how often it is right. */
export const domains: Section = ({ rounds, popular }) =>
  withRig(async (rig) => {
    const random = seeded(2);
    const names = Array.from({ length: 1_000_000 }, () => `${Math.floor(random() * 36 ** 9).toString(36)}.com`);
    const slips = slipsOf(names.slice(0, LISTED), 'changed', 2000, random);
    const hosts = [await hostWith(rig, names), await hostWith(rig, names.slice(0, LISTED))] as const;
    const side = (host: Host) => () => microseconds(slips.length, (at) => isFlagged(host, slips[at] as string));
    const { large, small } = await interleaved(rounds, { large: side(hosts[0]), small: side(hosts[1]) });
    await Promise.all(hosts.map((host) => host.close()));
    const cost = ratio('a call with a million names, against ten thousand', large, small, 'µs', '≤', 1.2);
    return [cost, ...(popular ? await rates(rig, popular) : [])];
  });
