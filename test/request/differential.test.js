// READINGS=20000 SEED=2 npx vitest run test/request/differential runs it for longer, or on other requests.
import { beforeAll, describe, expect, test } from 'vitest';
import { engineOf } from '../../host/host.js';
import { prefixOf } from '../../host/request/body.js';
import { headOf } from '../../host/request/head.js';
import { hostOf, lacks, WEB } from '../support/index.js';
import { oddRequests, PAYLOAD } from '../support/odd-requests.js';
import { extractedBy, lacksFlask, lacksOldWerkzeug, ORIGINS } from '../support/origins.js';

const COUNT = Number(process.env.READINGS ?? 1200);
const SEED = Number(process.env.SEED ?? 1);
const EXCUSED = ['body:message', 'query:message', 'cookie:message'];

let engine;
beforeAll(async () => {
  engine = engineOf(await hostOf({ plugin: [WEB], exclusion: [{ detections: ['web/xss'], fields: EXCUSED }] }));
});

/** Origins differ in what they make of bytes that are no text, and in how they unquote a file's name. */
const comparable = (text) => text.replace(/[^!-~]|[\\"]/g, '');

/** What a detection is passed when it reads `values:`, by source. */
function shownIn(event) {
  const of = (name) => event.source(name)?.values.map((value) => ({ ...value, text: comparable(value.text) })) ?? [];
  return { query: of('query'), cookie: of('header:cookie'), body: of('body') };
}

/** A field must be shown as more than a file's content, since detections leave those out. */
function isAmong(shown, [source, , kind, text]) {
  const wanted = comparable(text);
  return (
    wanted === '' ||
    shown[source].some((value) => (kind === 'file' || value.kind !== 'file') && value.text.includes(wanted))
  );
}

/** Sends the requests in batches, so that the few which an origin never answers cost little time. */
async function* answers(origin, next) {
  for (let first = 0; first < COUNT; first += 100) {
    const requests = Array.from({ length: 100 }, next);
    const all = await Promise.all(requests.map((request) => extractedBy(origin, request)));
    yield* requests.map((request, at) => ({ index: first + at, request, extracted: all[at] }));
  }
}

const missing = {
  Express: () => false,
  Flask: lacksFlask,
  'Flask with Werkzeug 3.1.8': lacksOldWerkzeug,
  PHP: () => lacks('php'),
};

describe.each(Object.keys(ORIGINS))('%s', (name) => {
  test.skipIf(missing[name]())(
    'extracts no value that was not shown, even with a field excused, unless the body is called partial or unseen',
    async () => {
      const origin = await ORIGINS[name]();
      const next = oddRequests(SEED);
      const counts = { extracted: 0, notWhole: 0, payloads: 0 };
      const faults = [];
      for await (const { index, request, extracted } of answers(origin, next)) {
        const exchange = engine.open(headOf({ ...request, method: 'POST' }));
        const verdict = await exchange.decide(prefixOf(request.body, exchange.bodyLimit));
        const [shown, shownExcused] = ['web/sqli', 'web/xss'].map((owner) => shownIn(exchange.voting.views.of(owner)));
        const fault = (what, entry) =>
          faults.push({
            index,
            what,
            entry: JSON.stringify(entry).slice(0, 200),
            headers: request.headers,
            url: request.url,
            body: JSON.stringify(request.body.toString('latin1').replace(/(.)\1{20,}/gs, '$1…')).slice(0, 900),
          });
        if (extracted.some(([source]) => source === 'body'))
          counts[verdict.body === 'full' ? 'extracted' : 'notWhole']++;
        for (const entry of extracted.filter(([source]) => source !== 'body' || verdict.body === 'full')) {
          const [, field, kind, text] = entry;
          if (!isAmong(shown, entry)) fault('not shown', entry);
          // The body as one text has no name, and holds the excused field.
          else if (!/^(?:message\b|$)/.test(field) && !isAmong(shownExcused, entry))
            fault('excused with another field', entry);
          if (kind === 'file' || !text.includes(PAYLOAD)) continue;
          counts.payloads++;
          if (verdict.outcome !== 'restricted') fault('not restricted', entry);
        }
      }
      console.info(name, { requests: COUNT, ...counts, faults: faults.length });
      expect(faults.slice(0, 5)).toEqual([]);
      // Calling every body unseen would pass the above, and so would requests that no origin can read.
      expect(counts.extracted).toBeGreaterThan(COUNT / 6);
      expect(counts.payloads).toBeGreaterThan(COUNT / 6);
      expect(counts.notWhole).toBeLessThan(counts.extracted / 5);
    },
    120_000 + 50 * COUNT,
  );
});
