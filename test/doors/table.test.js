import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, describe, expect, test } from 'vitest';
import { DOORS } from '../support/doors.js';
import { ATTACK, echo, eventually, listen, WEB } from '../support/index.js';

const [CONNECTIONS, LOAD_MS] = [32, 10_000];
const MAX_PENDING = 80;
/** Longer than Credence's waits for a visitor here, and than Envoy's for a check over gRPC. */
const SLOW_MS = 2500;
const CONFIG = {
  plugin: [WEB],
  overload: { max_pending: MAX_PENDING, action: 'refuse' },
  inspect: { body_timeout_ms: 2000 },
};

const JSON_TYPE = { 'content-type': 'application/json' };
const post = (value) => ({ path: '/notes', headers: JSON_TYPE, body: JSON.stringify(value) });
const HONEST = [
  { path: '/products?q=blue+shoes' },
  { path: '/', headers: { host: 'Shop.Test.:8443', cookie: 'theme=dark; cart=3' } },
  post({ text: 'Turn left (2 km)' }),
  post({ rows: Array.from({ length: 40 }, (_, id) => ({ id, name: `Row ${id}` })) }),
];
const IN_THE_HEAD = [{ path: ATTACK }, { path: '/', headers: { cookie: 'a=%3Cscript%3E' } }];
const IN_THE_BODY = [post({ text: '<script>alert(1)</script>' }), post({ password: { $ne: 1 } })];
const AMBIGUOUS_HOSTS = [
  'shop.test:x',
  'shop.test:.blog.test',
  'shop.test:80:81',
  'a@shop.test',
  'shop.test,blog.test',
];

/** Where a head is refused before we see it, and with no fitting status. */
const TOO_LARGE = {
  'the proxy over HTTP/2': /^431$|ENHANCE_YOUR_CALM/,
  ...Object.fromEntries(['Traefik', 'Traefik with the body'].map((name) => [name, /^(?:431|500)$/])),
  ...Object.fromEntries(
    ['ext_proc', 'in full duplex', 'in STREAMED mode', 'in BUFFERED mode'].map((mode) => [
      `Envoy ${mode}`,
      /^431$|hang up/,
    ]),
  ),
};

function ask(visitor, { path = '/', headers, body }) {
  const length = body && { 'content-length': Buffer.byteLength(body) };
  const { outgoing, answer } = visitor({ path, method: body ? 'POST' : 'GET', headers: { ...length, ...headers } });
  outgoing.end(body);
  return answer.catch((error) => ({ status: error.message }));
}

/** What is wrong with the answer to an honest request, if anything. */
function faultIn({ status, text }, { body = '' }) {
  if (status !== 200) return `an honest request got ${status}: ${text?.slice(0, 120)}`;
  return JSON.parse(text).body === body ? undefined : 'an honest body was changed';
}

let origin;
beforeAll(async () => {
  origin = await listen(echo);
});

for (const [name, door] of Object.entries(DOORS)) {
  describe.skipIf(door.lacks?.())(name, () => {
    const attacks = door.seesBody ? [...IN_THE_HEAD, ...IN_THE_BODY] : IN_THE_HEAD;
    let visitor;
    let pending;
    beforeAll(async () => {
      ({ visitor, pending } = await door.start(CONFIG, origin));
    });

    async function expectServed(requests) {
      const faults = await Promise.all(requests.map(async (one) => faultIn(await ask(visitor(), one), one)));
      expect(faults.filter(Boolean)).toEqual([]);
    }

    async function expectAtRest() {
      await eventually(async () => {
        if (pending) expect(await pending()).toEqual([0, 0]);
        await expectServed(HONEST);
      });
    }

    test('honest requests pass, and attacks do not', async () => {
      await expectServed(HONEST);
      for (const attack of attacks) expect([attack, (await ask(visitor(), attack)).status]).toEqual([attack, 403]);
    });

    test('a Host that can be read in two ways gets 400', async () => {
      for (const host of AMBIGUOUS_HOSTS) {
        // A newer Node takes a user's name in :authority for an error of the protocol.
        const isNodes = name.endsWith('HTTP/2') && host.includes('@');
        const { status } = await ask(visitor(), { headers: { host } });
        expect([host, status]).toEqual([
          host,
          isNodes ? expect.toBeOneOf([400, 'Session closed with error code 1']) : 400,
        ]);
      }
    });

    test('a head that is too large is refused', async () => {
      const lines = (count, length) => Array.from({ length: count }, (_, n) => [`x-${n}`, 'a'.repeat(length)]);
      for (const headers of [lines(1100, 1), lines(30, 2900)].map(Object.fromEntries))
        expect(String((await ask(visitor(), { headers })).status)).toMatch(TOO_LARGE[name] ?? /^(?:400|431)$/);
    });

    test('a slow origin and a long poll are waited for', async () => {
      const slow = { 'x-wait-ms': SLOW_MS };
      const upload = post({ text: 'slow' });
      await expectServed([
        { headers: slow },
        { headers: { ...slow, 'x-poll': 1 } },
        { ...upload, headers: { ...upload.headers, ...slow } },
      ]);
    });

    test('visitors who go away mid-body leave nothing behind', async () => {
      const headers = { ...JSON_TYPE, 'content-length': 5000 };
      const leaving = Array.from({ length: 2 * MAX_PENDING }, () => {
        const { outgoing, answer } = visitor()({ path: '/notes', method: 'POST', headers });
        answer.catch(() => {});
        return new Promise((resolve) => outgoing.write('{"text":"half', () => resolve(outgoing)));
      });
      const opened = await Promise.all(leaving);
      await sleep(300);
      for (const [n, outgoing] of opened.entries()) {
        if (n % 2 && outgoing.socket && !outgoing.socket.encrypted) outgoing.socket.resetAndDestroy();
        else outgoing.destroy(new Error('gone'));
      }
      await expectAtRest();
    });

    test(`under load on ${CONNECTIONS} connections, no honest request fails and no attack passes`, async () => {
      const until = Date.now() + LOAD_MS;
      const mix = [...HONEST, ...HONEST, ...attacks];
      const faults = {};
      let sent = 0;
      async function keepAsking(own) {
        while (Date.now() < until) {
          const request = mix[sent++ % mix.length];
          const answer = await ask(own, request);
          const isAttack = attacks.includes(request);
          const fault = isAttack ? answer.status !== 403 && `an attack got ${answer.status}` : faultIn(answer, request);
          if (fault) faults[fault] = (faults[fault] ?? 0) + 1;
        }
      }
      await Promise.all(Array.from({ length: CONNECTIONS }, () => keepAsking(visitor())));
      console.log(`${name}: ${sent} requests, faults ${JSON.stringify(faults)}`);
      expect(faults).toEqual({});
      await expectAtRest();
    });
  });
}
