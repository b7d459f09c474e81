import * as ruleSets from '../handlers/web/rules/index.js';
import { startHost } from '../host/host.js';
import type { EventInput } from '../host/request/types.js';
import { attacks } from './support/attacks.js';
import { interleaved, microseconds, quantile, type Row, ratio, type Section } from './support/measure.js';
import { worstBodies } from './support/near-misses.js';
import { posted } from './support/places.js';
import { builtin } from './support/rig.js';
import { jsonBody } from './support/traffic.js';

const BYTES = 60_000;

const json = (value: unknown): EventInput => posted('application/json', JSON.stringify(value));
const filled = (unit: string, bytes: number = BYTES): string => unit.repeat(bytes / (JSON.stringify(unit).length - 2));

function listed(valueAt: (at: number) => string): string[] {
  const values: string[] = [];
  for (let bytes = 0; bytes < BYTES; bytes += JSON.stringify(values.at(-1)).length + 1)
    values.push(valueAt(values.length));
  return values;
}

/** The CPU that `web` takes for a body of 60 KB, over what prose in JSON takes. Every call runs on this thread. */
export const costly: Section = async ({ rounds }) => {
  const host = await startHost({ plugin: [builtin('web')] }, { scratch: true });
  const timing = (event: EventInput, count: number) => () => microseconds(count, () => host.evaluate(event));
  const prose = timing(jsonBody(BYTES), 30);

  /** Goes through them all once, and then measures the costliest few with care. */
  async function row(name: string, events: EventInput[]): Promise<Row> {
    const first: [number, EventInput][] = [];
    for (const event of events) first.push([await timing(event, 2)(), event]);
    const found: Record<'body' | 'prose', number>[] = [];
    for (const [, event] of first.sort(([a], [b]) => b - a).slice(0, 3))
      found.push(await interleaved(rounds, { body: timing(event, 5), prose }));
    const usual = quantile(
      found.map((one) => one.prose),
      0.5,
    );
    return ratio(name, Math.max(...found.map(({ body }) => body)), usual, 'µs', '≤', 20);
  }

  const texts = Object.values(attacks).flat();
  const rules = Object.values(ruleSets).flatMap((set) => set.rules);
  const spared = rules.map(({ spares }) => spares.replaceAll('\0', ' '));
  const rows = [
    await row('an operator among 30,000 numbers', [json([...Array(BYTES / 2).fill(1), { a: { $ne: 1 } }])]),
    await row('near misses before a script tag', [json([`${filled("<a'on'on ")}<script>`])]),
    await row(
      'short values that each match, at worst',
      texts.map((text) => json(listed((at) => `${text} ${at}`))),
    ),
    await row('one near miss throughout, at worst', [
      ...worstBodies(BYTES).map((text) => json([text])),
      ...spared.flatMap((text) => [json([filled(`${text} `)]), json(listed(() => text))]),
    ]),
    await row("every rule's near miss, over and over", [json(listed((at) => spared[at % spared.length] as string))]),
    await row('attacks of every class, over and over', [json(listed((at) => `${texts[at % texts.length]} ${at}`))]),
  ];
  await host.close();
  return rows;
};
