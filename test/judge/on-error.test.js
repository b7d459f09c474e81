import { expect, test } from 'vitest';
import { defineDetection } from '../../guest/define.js';
import { hostOf, puppet, voteOf, WEB } from '../support/index.js';
import { STARVING } from '../support/web-cases.js';

const starved = (more) => hostOf({ inspect: STARVING.inspect, plugin: [{ ...WEB, limits: STARVING.limits, ...more }] });
const failedVote = async (host, ip) => voteOf(await host.evaluate({ url: '/', ip, ...STARVING.request }), 'sqli');

test("a detection that fails casts the vote that it declared, and the operator's setting wins", async () => {
  const strengths = [];
  for (const more of [
    {},
    { on_error: 'abstain' },
    { on_error: 'restrict' },
    { on_error: 'restrict', detections: { sqli: { on_error: 'abstain' } } },
  ]) {
    const { decision, error } = await failedVote(await starved(more));
    expect(error).toContain('CPU limit');
    strengths.push(decision.restricted);
  }
  expect(strengths).toEqual([0.8, 0, 1, 0]);
});

test('one that declares nothing abstains', async () => {
  const host = await hostOf({ plugin: [puppet('p', { a: { decide: 'missing()' } })] });
  expect(await host.evaluate({ url: '/' })).toMatchObject({ outcome: 'accepted', score: 0.5 });
});

test('clients who make it fail are refused, and cannot have it rested or others refused', async () => {
  const host = await starved();
  for (let n = 0; n < 20; n++) expect((await failedVote(host, `192.0.${n}.1`)).error).toContain('CPU limit');
  const headers = { 'user-agent': 'Mozilla/5.0 Firefox/140.0', accept: '*/*', 'accept-language': 'en' };
  expect((await host.evaluate({ url: '/products?q=union+jack,+select+size', headers })).outcome).toBe('accepted');
});

test.each(['block', 2, -1, Number.NaN])('onError cannot be %s', (onError) => {
  expect(() => defineDetection({ name: 'a', onError, decide() {} })).toThrow('onError');
});
