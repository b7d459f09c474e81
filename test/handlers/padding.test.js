import { beforeAll, expect, test } from 'vitest';
import { seeded } from '../../bench/support/measure.js';
import { posted } from '../../bench/support/places.js';
import { hostOf, lacks, send, voteOf, WEB } from '../support/index.js';
import { ORIGINS } from '../support/origins.js';
import { attacks, parameterAttacks, structuralAttacks, worstBodies } from '../support/web-cases.js';

const INSPECTED = 65_536;
/** How many bodies are tried for each attack. Raise it for a longer search. */
const ROUNDS = Number(process.env.PADDING_ROUNDS ?? 1);

let host;
beforeAll(async () => {
  host = await hostOf({ plugin: [WEB] });
});

function upTo(bytes, unitAt, joint) {
  const units = [];
  for (let length = 0; length <= bytes; length += Buffer.byteLength(units.at(-1) + joint))
    units.push(unitAt(units.length));
  return units.slice(0, -1).join(joint);
}

const NEAR_MISSES = worstBodies(600);
const TEXTS = [
  'a',
  ' ',
  '%41',
  '%2541',
  '&#65;',
  '\\u0041',
  'é',
  'QUFB',
  "'",
  '<',
  '../',
  '$ne]',
  '{{',
  ';',
  '\n',
  '=?utf-8?q?a?=',
];

/** Each gives a filler's nth name, value and JSON. */
const SHAPES = [
  (n) => ['a', n % 10],
  (n) => [`k${n}`, ''],
  (n) => [`k${n}[a][b]`, {}],
  () => ['a[]', [[[[[]]]]]],
  (n) => [`f${n}[$gt]`, { $gt: {} }],
  (n) => [`filter[${n}][$in][]`, { a: { $in: [n] } }],
  (n) => [`$${n}`, { $: { $$: 1 } }],
  (n) => [`constructor${n}`, { prototypes: 1 }],
  (n) => [`u${n}`, `http://a${n}.example/a.txt`],
  (n) => [`j${n}`, JSON.stringify(JSON.stringify({ a: [n] }))],
  ...TEXTS.flatMap((text) => [(n) => [`k${n}`, text], () => ['a', text.repeat(300)]]),
  (n, pick) => [`w${n}`, pick],
];

const asText = (value) => (typeof value === 'string' ? value : JSON.stringify(value));
const part = (name, value) => `--B\r\nContent-Disposition: form-data; name="${name}"\r\n\r\n${asText(value)}\r\n`;
const member = (name, value) => `${JSON.stringify(name)}:${JSON.stringify(value)}`;
const JSON_OBJECT = { type: 'application/json', field: member, joint: ',', wrap: (text) => `{${text}}` };
const CONTAINERS = [
  JSON_OBJECT,
  { ...JSON_OBJECT, filler: (_, value) => JSON.stringify(value), wrapFiller: (text) => `"pad":[${text}]` },
  {
    type: 'application/x-www-form-urlencoded',
    field: (name, value) => `${name}=${encodeURIComponent(asText(value))}`,
    joint: '&',
  },
  { type: 'multipart/form-data; boundary=B', field: part, joint: '', wrap: (text) => `${text}--B--\r\n` },
];

/** A body with the attack before, between or after fillers of two shapes. */
function padded(container, attack, random) {
  const { type, field, filler = field, joint, wrap = String, wrapFiller = String } = container;
  const pick = (all) => all[Math.floor(random() * all.length)];
  const room = (INSPECTED - Buffer.byteLength(attack) - 64) * pick([1, 1, 0.5, 0.14]);
  const share = pick([0, 0.5, 1]);
  const [before, after] = [share, 1 - share].map((size) => {
    const [shape, nearMiss] = [pick(SHAPES), pick(NEAR_MISSES)];
    const text = upTo(room * size, (n) => filler(...shape(n, nearMiss)), joint);
    return text && wrapFiller(text);
  });
  return posted(type, wrap([before, attack, after].filter(Boolean).join(joint)));
}

test('no filler gets an attack accepted, or takes a detection to its limits', {
  timeout: ROUNDS * 300_000,
}, async () => {
  const random = seeded(22);
  const texts = Object.values({ ...attacks, ...parameterAttacks }).flat();
  const objects = Object.values(structuralAttacks)
    .flat()
    .filter(({ headers, body }) => headers?.['content-type'] === 'application/json' && /^\{.{1,500}\}$/.test(body));
  const found = [];
  let tried = 0;
  for (let round = 0; round < ROUNDS; round++) {
    const cases = [
      ...texts.map((text, n) => {
        const container = CONTAINERS[(n + round) % CONTAINERS.length];
        return [container, container.field('q', text)];
      }),
      ...objects.flatMap(({ body }) => CONTAINERS.slice(0, 2).map((one) => [one, body.slice(1, -1)])),
    ];
    for (const [container, attack] of cases) {
      const event = padded(container, attack, random);
      const { outcome, votes, body } = await host.evaluate({ ...event, ip: `2001:db8:${(tried++).toString(16)}::1` });
      const errors = votes.flatMap(({ detection, error }) => (error ? `${detection}: ${error}` : []));
      if (outcome !== 'restricted' || errors.length > 0 || body !== 'full')
        found.push({ attack, outcome, errors, body, start: event.body.slice(0, 80), end: event.body.slice(-80) });
    }
  }
  console.log(`${tried} padded bodies were tried`);
  expect(found).toEqual([]);
});

test.each([
  [4000, 63],
  [32_000, 0],
])('an operator as a password is restricted among %i numbers and %i other operators', async (numbers, operators) => {
  const others = Object.fromEntries(Array.from({ length: operators }, (_, n) => [`f${n}`, { $gt: {} }]));
  const body = JSON.stringify({ ...others, pad: Array(numbers).fill(1), password: { $ne: 1 } });
  const verdict = await host.evaluate(posted('application/json', body));
  const { error, tags } = voteOf(verdict, 'nosql-operator');
  expect([verdict.outcome, error, tags]).toEqual(['restricted', undefined, ['nosql', 'nosql:name']]);
});

test.skipIf(lacks('php'))(
  'a part that PHP reads as a field is inspected, wherever its long header is cut',
  async () => {
    const php = await ORIGINS.PHP();
    const start = 'Content-Disposition: form-data; name="q"';
    const fields = [];
    for (let at = 5110; at < 5130; at++) {
      const body = `--B\r\n${start.padEnd(at)}; filename="a:b.txt"\r\n\r\n1' OR 1=1--\r\n--B--\r\n`;
      const event = posted('multipart/form-data; boundary=B', body);
      if ((await send(php, event)).json.some(([, , kind]) => kind === 'value')) fields.push(event);
    }
    expect(fields.length).toBeGreaterThan(0);
    for (const event of fields) expect((await host.evaluate(event)).outcome).toBe('restricted');
  },
);
