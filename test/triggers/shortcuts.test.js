// Triggers, caches and packed calls exist for speed. None of them may change a verdict.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { startHost } from '../../host/host.js';
import { Event } from '../../host/request/event.js';
import { headOf } from '../../host/request/head.js';
import { secretHeaders } from '../../host/request/secrets.js';
import { reader } from '../../host/triggers/fields.js';
import { foldCase, Literals } from '../../host/triggers/patterns/literals.js';
import { TriggerIndex } from '../../host/triggers/triggers.js';
import { later, WEB } from '../support/index.js';
import { attacks, honest, places, worstBodies } from '../support/web-cases.js';

const texts = [
  ...Object.values(attacks).flat(),
  ...honest,
  '/.git/config',
  '/wp-admin/',
  'Googlebot/2.1',
  'sqlmap',
  '203.0.113.9',
  '%00',
];
const DISGUISES = [
  (char) => char,
  (char) => char.toUpperCase(),
  (char) => [...Buffer.from(char)].map((byte) => `%${byte.toString(16).padStart(2, '0')}`).join(''),
  (char) => `&#${char.codePointAt(0)};`,
  (char) => (char === ' ' ? '\t\n' : char),
  (char) => (char === ' ' ? '/**/' : char),
  (char) => (char === ' ' ? '' : char),
  (char) => (char === ' ' ? '(' : char),
];

test('web gives the same verdicts with triggers and caches as without, on encoded, mixed-case and spliced input', async () => {
  const hosts = await Promise.all([false, true].map((plain) => startHost({ plugin: [WEB] }, { scratch: true, plain })));
  later(() => Promise.all(hosts.map((host) => host.close())));
  const piece = fc.oneof(
    fc.constantFrom(...texts),
    fc
      .tuple(fc.constantFrom(...texts), fc.nat(20), fc.nat(30))
      .map(([text, from, length]) => text.slice(from, from + length)),
    fc.constantFrom(...'\'"`();|&<>=/\\ \n1'),
  );
  const text = fc
    .tuple(
      fc.array(piece, { minLength: 1, maxLength: 3 }),
      fc.array(fc.constantFrom(...DISGUISES), { minLength: 1, maxLength: 3 }),
    )
    .map(([pieces, disguises]) =>
      [...pieces.join('')].map((char, at) => disguises[at % disguises.length](char)).join(''),
    );
  const more = [
    (value) => ({ url: `/${value}` }),
    (value) => ({ url: '/', headers: { 'user-agent': value, host: value } }),
  ];
  let flagged = 0;
  await fc.assert(
    fc.asyncProperty(text, fc.constantFrom(...Object.values(places), ...more), async (value, place) => {
      const { votes, score } = await hosts[1].evaluate(place(value));
      // Repeats are answered from the caches.
      for (let i = 0; i < 3; i++) expect(await hosts[0].evaluate(place(value))).toMatchObject({ votes, score });
      if (score > 0.5) flagged++;
    }),
    { seed: 1, numRuns: 3000 },
  );
  expect(flagged).toBeGreaterThan(600);
});

test('and on long bodies, where the guest tries only the places that the host has named', async () => {
  const hosts = await Promise.all([false, true].map((plain) => startHost({ plugin: [WEB] }, { scratch: true, plain })));
  later(() => Promise.all(hosts.map((host) => host.close())));
  const filler = fc.constantFrom(...worstBodies(400), 'é😀 \ud800 '.repeat(30), 'a\x1fb', 'plain words '.repeat(50));
  const value = fc.array(fc.oneof(fc.constantFrom(...texts), filler), { maxLength: 3 }).map((all) => all.join(' '));
  const property = fc.asyncProperty(fc.array(value, { maxLength: 30, size: 'max' }), value, async (values, query) => {
    const headers = { 'content-type': 'application/json', 'x-note': query };
    const event = { method: 'POST', url: `/?${new URLSearchParams({ query })}`, headers, body: JSON.stringify(values) };
    expect((await hosts[0].evaluate(event)).votes).toEqual((await hosts[1].evaluate(event)).votes);
  });
  await fc.assert(property, { seed: 1, numRuns: 120 });
});

test('the trigger index fires exactly what testing each condition by itself would', () => {
  const word = fc.string({ unit: fc.constantFrom(...'abAéñÉ%1\0'), maxLength: 4 });
  const fields = ['path', 'decoded:path', 'query', 'decoded:query', 'header:a', 'decoded:header:*', 'label:*'];
  const TESTS = {
    equals: (value, values) => values.includes(value),
    differs: (value, values) => !values.includes(value),
    contains: (value, values) => values.some((literal) => foldCase(value).includes(foldCase(literal))),
    lacks: (value, values) => !TESTS.contains(value, values),
  };
  const condition = fc.record({
    test: fc.constantFrom('contains', ...Object.keys(TESTS)),
    fields: fc.subarray(fields, { maxLength: 2 }),
    values: fc.array(word, { maxLength: 3 }),
  });
  const waiting = fc.array(
    fc.record({ owner: fc.constant(''), triggers: fc.array(fc.array(condition, { maxLength: 2 }), { maxLength: 2 }) }),
    { maxLength: 6 },
  );
  const events = fc.array(fc.tuple(word, word, word, word, word), { minLength: 5 });
  const isSecret = secretHeaders([]);
  fc.assert(
    fc.property(waiting, events, (all, inputs) => {
      const literals = new Literals(all.flatMap(({ triggers }) => triggers.flat().flatMap(({ values }) => values)));
      const index = new TriggerIndex(all, 'decide', { literals, isSecret });
      for (const [path, query, a, b, label] of [...inputs, ...inputs, ...inputs]) {
        const event = new Event(
          headOf({ url: `/${path}?${query}`, headers: { a, b, cookie: 'ab' }, labels: { label } }),
        );
        const holds = ({ test: name, fields: names, values }) =>
          names.some((field) => TESTS[name](reader(field, isSecret)(event), values));
        expect(index.fired(event)).toEqual(
          all.flatMap(({ triggers }, at) => (triggers.some((conditions) => conditions.every(holds)) ? [at] : [])),
        );
      }
    }),
    { seed: 1, numRuns: 1000 },
  );
});
