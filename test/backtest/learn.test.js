import { existsSync, readFileSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { seeded } from '../../bench/support/measure.js';
import { payments } from '../../bench/support/payments.js';
import { combine } from '../../common/decision/combine.js';
import { score } from '../../common/decision/mass.js';
import { refusalOf } from '../../host/backtest/learn/learn.js';
import { qualityOf } from '../../host/backtest/learn/quality.js';
import { hostilityOf } from '../../host/backtest/past-record.js';
import { serveApis } from '../support/api.js';
import { ATTACK, cli, eventually, folder, hostOf } from '../support/index.js';
import { atTerminal, lacksTerminal } from '../support/terminal.js';

const configOf = (name, more = '') => `# ours\n[[plugin]]\nref = "${name}"\npath = "builtin:${name}"\n${more}`;
const lines = (events) => events.map((event) => JSON.stringify(event)).join('\n');

/** Runs `learn` in a folder of its own. */
async function learn(events, config, { args = [], files, output = 'new.toml' } = {}) {
  const path = folder({ 'c.toml': config, 'events.jsonl': lines(events), ...files });
  const result = await cli(['learn', 'events.jsonl', '-c', 'c.toml', '-o', output, ...args], { cwd: path() });
  expect(result.status, result.stderr).toBe(0);
  const text = existsSync(path(output)) ? readFileSync(path(output), 'utf8') : undefined;
  return { ...result, path, text, lesson: args.includes('--json') ? JSON.parse(result.stdout).lessons[0] : undefined };
}

test('quality is measured as by hand', () => {
  const scored = [
    [0.1, false],
    [0.4, false],
    [0.4, true],
    [0.9, true],
  ].map(([score, hostile]) => ({ score, hostile, outcome: score > 0.8 ? 'restricted' : 'accepted' }));
  expect(qualityOf(scored)).toMatchObject({
    auc: 0.875,
    caught: 0.5,
    calibrationError: expect.closeTo(0.1),
    brier: expect.closeTo(0.135),
    restricted: { honest: 0, hostile: 1 },
  });
});

test.each([
  ['ranks as well, and mends half of the wrong outcomes', true, 0.9, 70],
  ['ranks as well, and mends few', false, 0.9, 45],
  ['mends half of them, and ranks worse', false, 0.88, 70],
])('a model that %s is a gain: %s', (_, isGain, auc, restricted) => {
  const quality = (auc, hostile) => ({
    auc,
    caught: 0.5,
    restricted: { honest: 0, hostile },
    suspected: { honest: 0, hostile: 0 },
  });
  expect(refusalOf(quality(0.9, 40), quality(auc, restricted), { honest: 400, hostile: 100 })).toEqual(
    isGain ? undefined : expect.stringContaining('no gain'),
  );
});

describe('from payments', () => {
  const events = payments(2000, true);
  let first;
  beforeAll(async () => {
    first = await learn(events, configOf('payment'), { args: ['--json'] });
  });

  test('the new config is the old one and a model, and a host on it scores as the report says', async () => {
    const { before, after, heldOut } = first.lesson;
    expect(first.text.startsWith(configOf('payment'))).toBe(true);
    expect([after.auc > before.auc + 0.03, after.calibrationError < 0.04]).toEqual([true, true]);
    const host = await hostOf(first.path('new.toml'));
    const verdicts = [];
    for (const { hostile, ...event } of events) verdicts.push({ hostile, ...(await host.evaluate(event)) });
    const later = verdicts.slice(-heldOut.honest - heldOut.hostile);
    expect(qualityOf(later)).toMatchObject({
      auc: expect.closeTo(after.auc, 3),
      brier: expect.closeTo(after.brier, 6),
    });
    const { votes, score: whole } = later.at(-1);
    expect(votes.map(({ plugin, detection }) => `${plugin} ${detection}`)).toEqual(
      expect.arrayContaining(['(learned) base-rate', '(learned) payment.dollars']),
    );
    expect(score(combine(votes.map(({ decision }) => decision)))).toBeCloseTo(whole, 9);
  });

  test('the order of the lines does not matter, and the later part moves no weight', async () => {
    const changed = events.map((event, at) =>
      at > 1500 && at % 50 === 0 ? { ...event, hostile: !event.hostile } : event,
    );
    expect((await learn(changed.reverse(), configOf('payment'))).text).toBe(first.text);
  });

  test("an event's own report is of no use to its verdict", async () => {
    const random = seeded(3);
    const noise = events.slice(0, 800).map(({ labels, ...event }, at) => {
      const hostile = random() < 0.2;
      const own = { ...labels, 'user.id': `u${at}`, 'txn.card': `c${at}`, report: hostile ? 'fraud' : 'success' };
      return { ...event, hostile, labels: own };
    });
    const rules = `[[plugin]]\nref = "r"\npath = "builtin:rules"\nconfig.rules = [{ name = "peek", when = 'labels.report == "fraud"', restrict = 0.5 }]`;
    const { lesson, text } = await learn(noise, configOf('payment', rules), { args: ['--json'] });
    expect([lesson.before.auc < 0.6, lesson.refusal, text]).toEqual([
      true,
      expect.stringContaining('no gain'),
      undefined,
    ]);
  });

  test('learning again from the same events gains nothing, and too few outcomes teach nothing', async () => {
    const [again, few] = await Promise.all([
      learn(events, first.text),
      learn(events.slice(0, 100), configOf('payment')),
    ]);
    expect([again.stdout, again.text]).toEqual([expect.stringMatching(/no gain.*Nothing was written/s), undefined]);
    expect([few.stdout, few.text]).toEqual([
      expect.stringMatching(/too few outcomes.*Nothing was written/s),
      undefined,
    ]);
  });

  test.skipIf(lacksTerminal())('at a terminal it shows how far it has got', async () => {
    const terminal = atTerminal(['learn', 'events.jsonl', '-c', 'c.toml', '-o', 'other.toml'], { cwd: first.path() });
    await eventually(() => expect(terminal.output).toMatch(/\rjudging: \d+% of 2,0\d\d events/));
  });

  test('an older model is replaced, and in another folder relative paths keep their meaning', async () => {
    const old = configOf('payment', '[learned.payment]\nbase = -9\n\n# kept\n[[list]]\nref = "l"\npath = "l.txt"\n');
    const files = { 'l.txt': '192.0.2.1', 'out/.keep': '' };
    const [beside, away] = await Promise.all([
      learn(events, old, { files }),
      learn(events, old, { files, output: 'out/new.toml' }),
    ]);
    expect([beside.text.includes('base = -9'), beside.text.includes('# kept\n[[list]]')]).toEqual([false, true]);
    expect(away.stdout).toContain('which includes your config');
    expect((await hostOf(away.path('out/new.toml'))).lists()).toMatchObject([{ entries: 1 }]);
  });

  test("reCAPTCHA's transaction risk is the model's probability, with a token or without", async () => {
    const server = await serveApis({
      plugin: [{ ref: 'account', path: 'builtin:account' }],
      include: [first.path('new.toml')],
    });
    const event = { transactionData: { value: 55, cardBin: '411111', cardLastFour: '1111', user: { accountId: 'a' } } };
    const {
      name,
      score: ours,
      fraudPreventionAssessment,
    } = (await server.post('/v1beta1/projects/p/assessments', { event })).json;
    const { votes } = await server.recorded(name);
    const own = votes.filter(({ detection }) => detection !== 'unseen' && detection !== 'token');
    expect(fraudPreventionAssessment.transactionRisk).toBeCloseTo(
      score(combine(own.map(({ decision }) => decision))),
      5,
    );
    // The model never met a missing token, so that is still suspected.
    expect([votes.length - own.length, ours < 0.35]).toEqual([2, true]);
    // Nor did it meet a dispute, which counts as it does without a model.
    await server.post(`/v1beta1/${name}:annotate`, { reasons: ['CHARGEBACK_DISPUTE'] });
    const again = await server.post('/v1beta1/projects/p/assessments', { event });
    expect(again.json.fraudPreventionAssessment.transactionRisk).toBeGreaterThan(0.5);
  });
});

test.each([
  ['fraud', true],
  ['fraud chargeback-reversed', undefined],
  ['fraud legitimate', false],
  ['chargeback legitimate', false],
  ['legitimate chargeback', true],
  ['chargeback chargeback-reversed', undefined],
  ['chargeback chargeback-reversed chargeback', true],
  ['success', undefined],
])('after the reports "%s", a verdict counts as hostile: %s', (reports, hostile) => {
  const feedback = Object.fromEntries(reports.split(' ').map((value, at) => [value, { time: at + 1, value }]));
  expect(hostilityOf({ feedback, outcome: 'accepted' })).toBe(hostile);
});

test('from the record, chargebacks are hostile, and what has settled is honest', async () => {
  const path = folder({ 'c.toml': configOf('payment', '[store]\npath = "store"') });
  const host = await hostOf(path('c.toml'));
  const events = payments(1200, true);
  const shift = Date.now() - events.at(-1).time - 3 * 86_400_000;
  const disputed = [];
  for (const { hostile, time, ...event } of events) {
    const { id } = await host.evaluate({ ...event, time: time + shift });
    if (hostile) disputed.push(id);
  }
  for (const id of disputed) await host.report(id, 'chargeback');
  await host.close();
  const run = (...more) => cli(['learn', '--record', '-c', 'c.toml', '-o', 'new.toml', ...more], { cwd: path() });
  expect(await run()).toMatchObject({
    stdout: expect.stringContaining('too few'),
    stderr: expect.stringContaining('--settled'),
  });
  expect((await run('--settled', '2')).stdout).toContain('Wrote new.toml');
});

test('from sign-ins it learns what no threshold of ours had', async () => {
  const random = seeded(4);
  const events = [];
  for (let i = 0; events.length < 900; i++) {
    const hostile = random() < 0.1;
    for (let tries = hostile ? 4 : 1; tries > 0; tries--)
      events.push({
        action: 'sign-in',
        time: 1.7e12 + events.length * 30_000,
        ip: `10.0.${i >> 8}.${i & 255}`,
        labels: { 'user.id': `u${i}` },
        hostile,
      });
  }
  const { lesson } = await learn(events, configOf('account'), { args: ['--json'] });
  expect([lesson.before.auc, lesson.after.auc > 0.8]).toEqual([0.5, true]);
});

test("from agents' steps it becomes gnn_score, and a step that the model never met keeps its level", async () => {
  const random = seeded(5);
  const events = Array.from({ length: 600 }, (_, at) => {
    const action = ['crm:contacts:read', 'crm:notes:read', 'crm:salaries:read'][Math.floor(random() * 3)];
    return {
      action: 'agent',
      time: 1.7e12 + at * 60_000,
      labels: { 'agent.action': action },
      hostile: random() < (action.includes('salaries') ? 0.9 : 0.02),
    };
  });
  const { path } = await learn(events, configOf('agent'));
  const server = await serveApis({ plugin: [], include: [path('new.toml')] });
  const step = async (body) => (await server.post('/events', body)).json;
  expect(await step({ action: 'crm:salaries:read' })).toMatchObject({
    gnn_score: expect.toSatisfy((value) => value > 80),
    risk_level: 'medium',
  });
  expect(await step({ action: 'crm:notes:read' })).toMatchObject({
    gnn_score: expect.toSatisfy((value) => value < 10),
    risk_level: 'none',
  });
  expect(await step({ tool_name: 'bash', tool_input: { command: 'rm -rf ~' } })).toMatchObject({
    gnn_score: null,
    risk_level: 'critical',
  });
});

test('marks on flagged requests move only flagged requests, and only for the detections that were marked', async () => {
  const events = Array.from({ length: 200 }, (_, at) => ({
    url: at % 2 ? ATTACK : '/?q=%3Cscript%3Ealert(1)%3C/script%3E',
    time: 1.7e12 + at * 1000,
    hostile: at % 2 === 1,
  }));
  const { path, stdout } = await learn(events, configOf('web'));
  expect(stdout).toMatch(/only what the detections flag.*lets pass events that web\/xss restricted/s);
  const host = await hostOf(path('new.toml'));
  const verdicts = await Promise.all(
    ['/', ATTACK, events[0].url, '/?file=../../../../etc/passwd'].map((url) => host.evaluate({ url })),
  );
  expect(verdicts.map(({ outcome }) => outcome)).toEqual(['accepted', 'restricted', 'trusted', 'restricted']);
});

test('a file with no event that can be read is an error', async () => {
  const path = folder({ 'c.toml': configOf('payment'), 'a.csv': 'time,value\n1,2\n' });
  expect(await cli(['learn', 'a.csv', '-c', 'c.toml', '-o', 'n.toml'], { cwd: path() })).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('no event could be read'),
  });
});
