import { expect, test } from 'vitest';
import { engineOf } from '../../host/host.js';
import { prefixOf } from '../../host/request/body.js';
import { headOf } from '../../host/request/head.js';
import { ENGINES, fixture, here, hostOf, WEB } from '../support/index.js';
import { lacksWasmtime, underWasmtime } from '../support/wasmtime.js';
import { attacks, honest, places } from '../support/web-cases.js';

const TIME = 1_900_000_000_000;
const texts = [...Object.values(attacks).flat(), ...honest];
const acts = ['none', 'throw', 'rubbish', 'bare', 'surrogate', 'peek'].map((act) => ({
  url: '/',
  headers: { 'x-act': act },
}));

test
  .skipIf(lacksWasmtime())
  .each([
    ['the web plugin', WEB, here('dist/plugins/web.wasm'), texts.map(places['the query'])],
    ...ENGINES.map((engine) => [`a plugin on ${engine}`, {}, fixture('unruly', engine), acts]),
  ])(
  '%s gives the same votes under wasmtime',
  async (_, entry, component, events) => {
    const engine = engineOf(await hostOf({ plugin: [{ ref: 'p', path: component, ...entry }] }));
    const [calls, votes] = [[], []];
    for (const event of events) {
      const exchange = engine.open(headOf({ ...event, time: TIME }));
      const verdict = await exchange.decide(prefixOf(event.body, exchange.bodyLimit));
      calls.push(
        ...exchange.voting.plan.byPhase.decide.slots.map((slot) => [slot.index, slot.collect(exchange.event)]),
      );
      votes.push(...verdict.votes.map(({ decision, tags, error }) => error ?? { decision, tags }));
    }
    const [results] = await underWasmtime([{ component, time: TIME, calls }]);
    expect(results.map((one) => (one.decision ? { decision: one.decision, tags: one.tags } : one))).toEqual(votes);
    expect(new Set(votes.map((vote) => JSON.stringify(vote))).size).toBeGreaterThan(4);
  },
  600_000,
);
