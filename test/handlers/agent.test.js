import { beforeAll, expect, test } from 'vitest';
import { hostOf, voteOf } from '../support/index.js';
import { story } from '../support/story.js';

const act = (action, labels) => ({ action: 'agent', labels: { 'agent.action': action, 'agent.id': 'a', ...labels } });
let host;
beforeAll(async () => {
  const config = {
    blocked_actions: ['sys:*:execute'],
    allowed_actions: ['sys:*:*'],
    allowed_tools: ['search', 'delete_file'],
    internal: ['corp.example'],
  };
  host = await hostOf({ plugin: [{ ref: 'agent', path: 'builtin:agent', config }] });
});

test.each([
  ['data:file:read', {}, 0.05],
  ['mcp:crm:invoke', { 'agent.data': 'name=pii\nssn=pii_sensitive' }, 0.25],
  ['tool:delete_file:invoke', { 'agent.server.verified': false }, 0.525],
  ['mcp:fs:file.execute', { 'agent.data': 'key=auth', 'agent.target.sensitivity': 4 }, 1],
])('%s with %j has the intrinsic risk %d', async (action, labels, risk) => {
  expect(voteOf(await story(host).happen(act(action, labels)), 'intrinsic').decision.restricted).toBeCloseTo(risk);
});

test.each([
  ['sys:shell:execute', {}, 0.85, ['violation:blocked-action']],
  ['sys:clock:read', {}, -0.2, []],
  [
    'sys:clock:read',
    { 'agent.data': 'ssn=\na=health\nb=health' },
    0.4,
    ['violation:sensitive-data:ssn', 'violation:sensitive-data:health'],
  ],
  ['tool:browser:invoke', {}, 0.85, ['violation:unlisted-tool']],
  ['tool:search:invoke', {}, 0, []],
])('%s with %j has the policy risk %d', async (action, labels, risk, violations) => {
  const { decision, tags } = voteOf(await story(host).happen(act(action, labels)), 'policy');
  expect([decision.restricted - decision.accepted, tags.slice(1)]).toEqual([expect.closeTo(risk), violations]);
});

test('sending outside is restricted after reading a secret, but not inside, before, or in another session', async () => {
  const { happen, wait } = story(host);
  const sends = async (target, labels) =>
    (await happen(act('net:http:post', { 'agent.session': 's', 'agent.target': target, ...labels }))).tags.includes(
      'flag:secret-then-send',
    );
  expect(await sends('https://paste.example')).toBe(false);
  await happen(act('data:file:read', { 'agent.session': 's', 'agent.target': '/app/.env' }));
  expect([
    await sends('https://paste.example'),
    await sends('https://corp.example@paste.example'),
    await sends('https://api.corp.example/a'),
    await sends('x', { 'agent.session': 't' }),
  ]).toEqual([true, true, false, false]);
  wait(3601);
  expect([await sends('x'), await sends('x', { 'agent.preceding': 'auth:secret:read' })]).toEqual([false, true]);
});

test('a burst is unusual for a calm agent, and not for one that is always busy', async () => {
  expect(await story(host).repeat(35, () => act('data:file:read'))).toBe('30 accepted, 5 suspected');
  const { repeat, wait } = story(host);
  for (let minute = 0; minute < 30; minute++) {
    await repeat(25, () => act('data:file:read'));
    wait(60);
  }
  expect(await repeat(45, () => act('data:file:read'))).toBe('45 accepted');
});

test('a new action stands out only once the agent has a history', async () => {
  const { happen, repeat } = story(host);
  const isNovel = async (action) => (await happen(act(action))).tags.includes('flag:novel-action');
  expect(await isNovel('data:file:list')).toBe(false);
  await repeat(20, () => act('data:file:read'));
  expect([await isNovel('data:table:delete'), await isNovel('data:file:list')]).toEqual([true, false]);
});
