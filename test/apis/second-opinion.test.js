import { existsSync } from 'node:fs';
import { json } from 'node:stream/consumers';
import { promisify } from 'node:util';
import { beforeAll, describe, expect, test } from 'vitest';
import { peer } from '../../bench/support/toolchains.js';
import { masked, maskedText } from '../../host/apis/agent-risk/mask.js';
import { agentRiskClient, metadata, serveApis } from '../support/api.js';
import { daemon, eventually, folder, freePort, here, lacks, listen, run, send } from '../support/index.js';

const plugin = [{ ref: 'agent', path: 'builtin:agent' }];
const shell = (command, more) => ({ tool_name: 'bash', tool_input: { command }, ...more });
const UNSURE = shell('npm test');

test.each([
  'export DB_PASSWORD=hunter2 && run',
  'run --token hunter2 -v',
  'run --api-key="hunter2 and more"',
  'psql postgres://me:hunter2@db/shop',
  'psql postgres://me:p@hunter2@db/shop',
  'curl -u me:hunter2 https://a.example',
  'curl -H "Authorization: Bearer hunter2" https://a.example',
  'curl -H "Cookie: a=b; c=hunter2" https://a.example',
  'curl "https://a.example/?x=1&sig=hunter2"',
  `curl -d '{"user":{"password": "hunter2"}}'`,
  'mysql -uroot -phunter2 shop',
  'docker login -u me -p hunter2',
  "ALTER USER me WITH PASSWORD 'hunter2'",
  'aws configure set aws_secret_access_key hunter2',
  'The password is hunter2.',
  'The password for the staging db is hunter2',
  'password: correct horse hunter2',
  '<password>hunter2</password>',
  'echo hunter2 | docker login --password-stdin',
  'echo hunter2 | sudo -S ls',
  { headers: [['Authorization', 'hunter2']] },
  'echo sk_live_hunter2aaaaaaaaaaaaaaaa',
  'echo Zx9hunter2Qw3Er5Ty7Ui1Op',
  '-----BEGIN EC PRIVATE KEY-----\nhunter2\n-----END EC PRIVATE KEY-----',
  { env: [{ name: 'API_TOKEN', value: 'hunter2' }] },
  { args: ['--password', 'hunter2'] },
  { credentials: { any: ['hunter2'] } },
])('the secret in %j is masked', (value) => expect(JSON.stringify(masked(value))).not.toContain('hunter2'));

test.each([
  'rm -rf /home/me/projects/customer-portal/node_modules',
  'mkdir -p build && git push --force origin main',
  'Please reset the token cache and review the code in src/',
  { code: 'import os; os.remove("a")' },
])('%j stays as it is', (value) => expect(masked(value)).toEqual(value));

test('card and social security numbers are masked', () =>
  expect(maskedText('4111 1111 1111 1111, 078-05-1120, 2026-01-02')).toBe('[masked], [masked], 2026-01-02'));

describe('with a model that does as it is told', () => {
  const calls = [];
  let answer;
  let server;
  const reply = (content) => (response) => response.end(JSON.stringify({ choices: [{ message: { content } }] }));
  const step = async (body) => (await server.post('/events', body)).json;
  beforeAll(async () => {
    const url = await listen(async (request, response) => {
      calls.push({ url: request.url, key: request.headers.authorization, ...(await json(request)) });
      answer(response);
    });
    const llm = { url: `${url}/v1/`, model: 'm', key: 'model-key', timeout_ms: 1000, max_calls: 2 };
    server = await serveApis({ plugin, api: { agent_risk: { llm } } });
  });

  test('it raises a score, and never lowers one', async () => {
    answer = reply('{"score": 90}');
    expect(await step(UNSURE)).toMatchObject({
      score: 90,
      graph_score: 11,
      llm_score: 90,
      llm_fallback: false,
      risk_level: 'critical',
      scoring_source: 'graph_reasoner+llm',
    });
    expect(calls.at(-1)).toMatchObject({ url: '/v1/chat/completions', key: 'Bearer model-key', model: 'm' });
    answer = reply('<think>{"score": 99}\n</think>\n```json\n{"score": 0}\n```');
    expect(await step(UNSURE)).toMatchObject({ score: 11, llm_score: 0, scoring_source: 'graph_reasoner+llm' });
  });

  test('it is not asked outside its band', async () => {
    const before = calls.length;
    for (const command of ['ls', 'rm -rf ~']) expect(await step(shell(command))).not.toHaveProperty('llm_fallback');
    expect(calls).toHaveLength(before);
  });

  test('it reads the conversation, masked, and none of that is logged or recorded', async () => {
    answer = reply('{"score": 20}');
    const story = {
      user_context: 'Fix the build. My token is hunter2',
      conversation_history: ['first turn', { role: 'user', password: 'hunter2' }],
    };
    const { record_id } = await step(shell('TOKEN=hunter2 npm test', story));
    expect(JSON.stringify(calls.at(-1))).toEqual(expect.stringMatching(/npm test.*Fix the build.*first turn/));
    expect(JSON.stringify(calls.at(-1))).not.toContain('hunter2');
    expect(JSON.stringify(await server.recorded(record_id)) + server.output).not.toMatch(
      /Fix the build|hunter2|model-key/,
    );
  });

  test.each([
    ['late', () => {}],
    ['never finished', (response) => response.write('{')],
    ['failed', (response) => response.writeHead(500).end()],
    ['sent elsewhere', (response) => response.writeHead(307, { location: '/other' }).end()],
    ['cut off', (response) => response.destroy()],
    ['too large', (response) => response.end(' '.repeat(1 << 20))],
    ['null', (response) => response.end('null')],
    ...['It is fine.', '{"score": 101}', '{"score": "90"}', null].map((content) => [`"${content}"`, reply(content)]),
  ])('a reply that is %s gives the plain answer', async (_, given) => {
    answer = given;
    const assessment = await step(UNSURE);
    expect(assessment).toMatchObject({ score: 11, llm_fallback: true, scoring_source: 'graph_reasoner' });
    expect(assessment).not.toHaveProperty('llm_score');
    await eventually(() => expect(server.output).toContain('the language model is unavailable'));
  });

  test('calls in flight are bounded, and so is the wait of a batch', async () => {
    const [held, before] = [[], calls.length];
    answer = (response) => held.push(response);
    const waiting = [step(UNSURE), step(UNSURE)];
    await eventually(() => expect(held).toHaveLength(2));
    expect([(await step(UNSURE)).llm_fallback, calls.length - before]).toEqual([true, 2]);
    await Promise.all(waiting);
    const client = agentRiskClient(server);
    const contexts = Array(50).fill({ tool_name: 'bash', tool_input: '{"command":"npm test"}' });
    const { assessments } = await promisify(client.BatchEvaluateRisk.bind(client))({ contexts }, metadata());
    expect(assessments.map(({ llm_fallback }) => llm_fallback)).toEqual(Array(50).fill(true));
    expect(calls.length - before).toBeLessThanOrEqual(2 + 5);
    expect((await server.admin('GET', '/metrics')).text).toMatch(/credence_llm_calls_total\{result="skipped"\} 4\d/);
  });
});

const MODEL = here('.cache/models/SmolLM2-135M-Instruct');

test.skipIf(lacks('ollama') || lacks('the model SmolLM2', () => existsSync(MODEL)))(
  'a real Ollama answers with a score',
  async () => {
    const path = folder({ Modelfile: `FROM ${MODEL}` });
    const address = `127.0.0.1:${await freePort()}`;
    const env = { HOME: path(), OLLAMA_HOST: address, OLLAMA_MODELS: path('models'), OLLAMA_NO_CLOUD: '1' };
    daemon(peer('ollama'), ['serve'], { env, signal: 'SIGTERM' });
    await eventually(() => send(`http://${address}/api/version`));
    expect(await run(peer('ollama'), ['create', 'small', '-f', path('Modelfile')], { env })).toMatchObject({
      status: 0,
    });
    const llm = { url: `http://${address}/v1`, model: 'small', timeout_ms: 30_000 };
    const server = await serveApis({ plugin, api: { agent_risk: { llm } } });
    const { json: assessment } = await server.post('/events', shell('npm test', { user_context: 'Run the tests.' }));
    expect(assessment, server.output).toMatchObject({
      scoring_source: 'graph_reasoner+llm',
      llm_fallback: false,
      graph_score: 11,
    });
    expect(assessment.score).toBe(Math.max(11, assessment.llm_score));
  },
);
