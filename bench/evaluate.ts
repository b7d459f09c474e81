import { readFileSync } from 'node:fs';
import type { Handlers } from '../common/contract.js';
import { createHandlers } from '../guest/runtime.js';
import * as webSource from '../handlers/web/index.js';
import { engineOf } from '../host/host.js';
import { type Config, combine, createHost, type EventInput, type Host, outcome } from '../host/index.js';
import { Event } from '../host/request/event.js';
import { headOf } from '../host/request/head.js';
import { packagePath } from '../host/system/paths.js';
import { directGuest } from '../host/testing/direct.js';
import { engineAround } from '../host/testing/engine.js';
import { figure, interleaved, microseconds, type Row, ratio, type Section } from './support/measure.js';
import { plainHandlers } from './support/plain-jco.js';
import { benchPlugin, ENGINES } from './support/plugins.js';
import { builtin } from './support/rig.js';
import { jsonBody, unique } from './support/traffic.js';

type Judge = Pick<Host, 'evaluate'> | { evaluate(event: EventInput): unknown };

const hostWith = (...plugin: NonNullable<Config['plugin']>): Promise<Host> => createHost({ plugin });

/** Times a judge on events that are made beforehand. */
function timing(judge: Judge, count: number, make: (index: number) => EventInput): () => Promise<number> {
  return () => {
    // A door gets new strings for each request, so none here may come with its hash or flat form cached.
    const events: EventInput[] = JSON.parse(JSON.stringify(Array.from({ length: count }, (_, index) => make(index))));
    return microseconds(count, (index) => judge.evaluate(events[index] as EventInput));
  };
}

/** Calls each of the host's detections with its reads, through these handlers, and fuses the votes. */
function calling(handlers: Handlers, host: Host): Judge {
  const { generation } = engineOf(host);
  return {
    evaluate(input: EventInput) {
      const event = new Event(headOf(input), input.ip);
      const slots = generation.route(event).plan.byPhase.decide?.slots ?? [];
      return outcome(combine(slots.map((slot) => handlers.decide(slot.index, slot.collect(event)).decision)));
    },
  };
}

export const evaluate: Section = async ({ real, rounds }) => {
  const host = await hostWith(builtin('web'));
  let inV8: Handlers | undefined;
  const { guest, manifest } = directGuest(
    (imports) => {
      inV8 = createHandlers(webSource, imports);
      return inV8;
    },
    { config: '{}', env: {} },
  );
  const replayed = (index: number): EventInput => real[index % real.length] as EventInput;
  const times = await interleaved(rounds, {
    unique: timing(host, 20_000, unique),
    jco: timing(calling(await plainHandlers(readFileSync(packagePath('dist/plugins/web.wasm'))), host), 1000, unique),
    real: timing(host, 20_000, replayed),
    v8: timing(calling(inV8 as Handlers, host), 20_000, replayed),
    v8Triggered: timing(await engineAround('web', guest, manifest), 20_000, replayed),
    small: timing(host, 500, () => jsonBody(2000)),
    tenth: timing(host, 200, () => jsonBody(6400)),
    large: timing(host, 40, () => jsonBody(64_000)),
  });
  return [
    ratio('plain jco calls against evaluate, unique load', times.jco, times.unique, 'µs', '≥', 3),
    ratio('evaluate against the same detections in V8, real load', times.real, times.v8, 'µs', '≤', 2),
    ratio('the same, with triggers and caches on the V8 side too', times.real, times.v8Triggered, 'µs', '≤', 2),
    ratio('a JSON body of 64 KB against one of 6.4 KB', times.large, times.tenth, 'µs', '≤', 11),
    { measure: 'a JSON body of 2 KB, and of 64 KB', result: `${figure(times.small)} and ${figure(times.large)} µs` },
  ];
};

export const triggers: Section = async ({ rounds }) => {
  const dormant = await benchPlugin('dormant', 'quickjs');
  const detections = Object.fromEntries(
    Array.from({ length: 90 }, (_, index) => [`d${index + 10}`, { enabled: false }]),
  );
  const { hundred, ten } = await interleaved(rounds, {
    hundred: timing(await hostWith(dormant), 50_000, unique),
    ten: timing(await hostWith({ ...dormant, detections }), 50_000, unique),
  });
  return [ratio('100 detections whose triggers do not fire, against 10', hundred, ten, 'µs', '≤', 1.5)];
};

export const engines: Section = async ({ rounds }) => {
  const rows: Row[] = [];
  for (const engine of ENGINES) {
    const probe = await benchPlugin('probe', engine);
    const host = await hostWith(probe);
    const { shared, isolated } = await interleaved(rounds, {
      shared: timing(host, 5000, unique),
      isolated: timing(await hostWith({ ...probe, isolation: 'request' }), 1000, unique),
    });
    rows.push({
      measure: `a call into ${engine}, and with isolation = "request"`,
      result: `${figure(shared)} and ${figure(isolated)} µs`,
    });

    const faults = ['loop', 'allocate', 'recurse', 'backtrack'];
    const sides = faults.map(
      (fault) => [fault, timing(host, 1, () => ({ url: '/', headers: { 'x-fault': fault } }))] as const,
    );
    const times = Object.values(await interleaved(rounds, Object.fromEntries(sides))).map((time) => time / 1000);
    const measure = `a verdict when ${engine} is made to ${faults.join(', ')}`;
    rows.push({
      measure,
      result: `${times.map(figure).join(', ')} ms`,
      target: '≤ 250 ms',
      holds: Math.max(...times) <= 250,
    });
  }
  return rows;
};
