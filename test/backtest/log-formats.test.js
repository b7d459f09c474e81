// Each line was written for this test, after its vendor's description of the format.
import { Readable } from 'node:stream';
import { expect, test } from 'vitest';
import { readLog } from '../../host/backtest/logs/read.js';
import { Event } from '../../host/request/event.js';
import { headOf } from '../../host/request/head.js';
import { cli, folder } from '../support/index.js';

const [ISO, IP, HOST, TARGET, AGENT] = [
  '2024-05-01T10:00:00.000Z',
  '192.0.2.7',
  'shop.example',
  '/a?b=c',
  'Some Bot/1.0',
];
const TIME = Date.parse(ISO);
const json = JSON.stringify;

async function read(text, keys) {
  const readings = [];
  for await (const batch of readLog(Readable.from([text]), keys)) readings.push(...batch.map(({ reading }) => reading));
  return readings;
}

function factsOf({ event, warning }) {
  const { time, method, host, rawPath, query, headers } = new Event(headOf(event), event.ip);
  return [
    time,
    event.ip,
    method,
    host,
    `${rawPath}?${query}`,
    headers.get('user-agent'),
    event.response?.status,
    warning,
  ];
}

const WHOLE = [TIME, IP, 'POST', HOST, TARGET, AGENT, 404, undefined];
const google = {
  timestamp: ISO,
  httpRequest: {
    requestMethod: 'POST',
    requestUrl: `https://${HOST}${TARGET}`,
    status: 404,
    userAgent: AGENT,
    remoteIp: IP,
  },
};

test.each(
  Object.entries({
    Envoy: `[${ISO}] "POST ${TARGET} HTTP/1.1" 404 NR 0 5 3 - "10.1.1.1, ${IP}" "${AGENT}" "id" "${HOST}" "10.0.0.2:80"`,
    Istio: `[${ISO}] "POST ${TARGET} HTTP/2" 404 - via_upstream - "-" 0 5 3 2 "-" "${AGENT}" "id" "${HOST}" "10.0.0.2:80" outbound|80||a 10.0.0.3:1 10.0.0.4:80 ${IP}:5000 - default`,
    "Envoy's JSON": json({
      start_time: ISO,
      method: 'POST',
      path: TARGET,
      response_code: 404,
      authority: HOST,
      user_agent: AGENT,
      x_forwarded_for: null,
      downstream_remote_address: `${IP}:5000`,
    }),
    Traefik: json({
      ClientAddr: `${IP}:5000`,
      ClientHost: IP,
      DownstreamStatus: 404,
      RequestHost: HOST,
      RequestMethod: 'POST',
      RequestPath: TARGET,
      RequestScheme: 'https',
      StartUTC: '2024-05-01T10:00:00.000000001Z',
      'request_User-Agent': AGENT,
      level: 'info',
      msg: '',
      time: '2024-05-01T10:00:09Z',
    }),
    'AWS ALB': `h2 ${ISO} app/lb/1 ${IP}:5000 10.0.0.1:80 0.000 0.001 0.000 404 404 34 366 "POST https://${HOST}:443${TARGET} HTTP/2.0" "${AGENT}" - - arn:a "Root=1" "${HOST}" "-" 0 ${ISO} "forward" "-" "-"`,
    Cloudflare: json({
      ClientIP: IP,
      ClientRequestHost: HOST,
      ClientRequestMethod: 'POST',
      ClientRequestURI: TARGET,
      ClientRequestUserAgent: AGENT,
      EdgeResponseStatus: 404,
      EdgeStartTimestamp: TIME * 1e6,
    }),
    Kong: json({
      client_ip: IP,
      started_at: TIME,
      request: { method: 'POST', uri: TARGET, querystring: { b: 'c' }, headers: { host: HOST, 'user-agent': AGENT } },
      response: { status: 404, headers: { host: 'other' } },
      service: { host: 'upstream.internal' },
    }),
    APISIX: json({
      client_ip: IP,
      start_time: TIME,
      request: { method: 'POST', url: `http://${HOST}:9080${TARGET}`, headers: { 'user-agent': AGENT } },
      response: { status: 404 },
    }),
    'Nginx Proxy Manager': `[01/May/2024:10:00:00 +0000] - 502, 200 404 - POST https ${HOST} "${TARGET}" [Client ${IP}] [Length 9] [Gzip -] [Sent-to 10.0.0.2] "${AGENT}" "-"`,
    "Nginx Proxy Manager's redirections": `[01/May/2024:10:00:00 +0000] 404 - POST http ${HOST} "${TARGET}" [Client ${IP}] [Length 9] [Gzip 1.5] "${AGENT}" "-"`,
    'Google Cloud': json(google),
    'an array from gcloud': json([google], null, 2),
    Fastly: json({
      timestamp: '2024-05-01T10:00:00+0000',
      client_ip: IP,
      host: HOST,
      url: TARGET,
      request_method: 'POST',
      request_user_agent: AGENT,
      response_status: 404,
    }),
    'pino-http': json({
      level: 30,
      time: TIME,
      hostname: 'pod',
      req: {
        method: 'POST',
        url: TARGET,
        query: { b: 'c' },
        headers: { host: HOST, 'user-agent': AGENT },
        remoteAddress: `::ffff:${IP}`,
      },
      res: { statusCode: 404 },
      msg: 'request completed',
    }),
    "nginx with Logstash's names": json({
      '@timestamp': ISO,
      remote_ip: IP,
      host: HOST,
      request: `POST ${TARGET} HTTP/1.1`,
      status: '404',
      http_user_agent: AGENT,
    }),
    IIS: `#Software: Microsoft IIS\n#Fields: date time cs-method cs-uri-stem cs-uri-query c-ip cs(User-Agent) cs-host sc-status\n2024-05-01 10:00:00 POST /a b=c ${IP} Some+Bot/1.0 ${HOST} 404`,
  }),
)('%s gives the time, client, method, host, target, agent and status', async (_, text) => {
  expect((await read(text)).map(factsOf)).toEqual([WHOLE]);
});

test("HAProxy's time has no zone, and its host must be captured", async () => {
  const line = (captures) =>
    `May  1 10:00:00 lb haproxy[1]: ${IP}:5000 [01/May/2024:10:00:00.000] in~ app/s1 0/0/1/2/+3 404 +99 - - ---- 1/1/0/0/0 0/0 ${captures}"POST ${TARGET} HTTP/1.1"`;
  const [whole, bare] = (await read(`${line(`{${HOST}|${AGENT}} {} `)}\n${line('')}`)).map(factsOf);
  expect(whole).toEqual([...WHOLE.slice(0, -1), expect.stringContaining('read as UTC')]);
  expect(bare.at(-1)).toContain('no host was found');
});

test('a HAR may follow a comment', async () => {
  const har = json(
    { log: { entries: [{ startedDateTime: ISO, request: { method: 'GET', url: `https://${HOST}/` } }] } },
    null,
    1,
  );
  expect(await read(`# saved today\n${har}`)).toMatchObject([{ event: { time: TIME } }]);
});

test('what is not found is reported, and a key map finds it', async () => {
  const line = json({ at: ISO, who: { address: IP }, verb: 'POST', site: HOST, url: TARGET, ua: AGENT, code: 404 });
  const keys = { time: 'at', client: 'who.address', method: 'verb', host: 'site', agent: 'ua', status: 'code' };
  expect((await read(line, keys)).map(factsOf)).toEqual([WHOLE]);
  const toml = `[replay.keys]\n${Object.entries(keys)
    .map(([part, key]) => `${part} = "${key}"\n`)
    .join('')}`;
  const path = folder({ 'a.log': line, 'c.toml': toml });
  const replay = async (...more) => JSON.parse((await cli(['replay', path('a.log'), '--json', ...more])).stdout);
  expect(await replay()).toMatchObject({
    lacking: { client: 1, time: 1, host: 1, method: 1 },
    warnings: [
      {
        reason: 'no client or time or host or method was found in it. Name its keys in [replay.keys]',
        lines: [{ line: 1 }],
      },
    ],
  });
  const { warnings, lacking } = await replay('-c', path('c.toml'));
  expect([warnings, lacking]).toEqual([[], {}]);
});

const REST = `- - [01/May/2024:10:00:00 +0000] "GET / HTTP/1.1" 200 1 "-" "${AGENT}"`;

test('a chain of addresses in the place of the client is resolved by the trusted proxies, or else warned of', async () => {
  const starts = [
    `${IP}, 10.0.0.1`,
    `${IP},10.0.0.1`,
    `${IP} 10.0.0.1`,
    `"${IP}, 10.0.0.2" 10.0.0.1`,
    `"${IP}" "10.0.0.1"`,
    `"${IP}, 10.0.0.1"`,
    `unknown, 203.0.113.99, ${IP}, 10.0.0.1`,
    `${HOST}:443 ${IP}, 10.0.0.1`,
    `web-1 | ${IP}, 10.0.0.1`,
  ];
  const chains = [
    ...starts.map((start) => `${start} ${REST}`),
    json({ time: ISO, remote_addr: `${IP}, 10.0.0.1`, host: HOST, request: 'GET / HTTP/1.1', status: 200 }),
  ];
  const plain = [`10.0.0.1 (${IP})`, `"-" ${IP}`, `10.0.0.9:80 ${IP}`].map((start) => `${start} ${REST}`);
  const path = folder({
    'a.log': [...chains, ...plain].join('\n'),
    'c.toml': '[client_ip]\ntrusted_proxies = ["10.0.0.0/8"]',
  });
  const replay = async (...more) => JSON.parse((await cli(['replay', path('a.log'), '--json', ...more])).stdout);
  expect((await replay('-c', path('c.toml'))).clients).toMatchObject([{ client: IP, requests: 13 }]);
  const { clients, warnings } = await replay();
  expect(clients[0]).toMatchObject({ client: '10.0.0.1', requests: chains.length });
  expect(warnings).toMatchObject([{ reason: expect.stringContaining('client_ip.trusted_proxies') }]);
});

test.each([
  [undefined, 'no status was found in it. Name its keys in [replay.keys]'],
  ['OK', 'its status is not an HTTP status'],
  [0, undefined],
])('the status %s in JSON gives the warning %s', async (status, warning) => {
  const [reading] = await read(json({ time: ISO, remote_addr: IP, host: HOST, request: 'GET / HTTP/1.1', status }));
  expect([reading.warning, Boolean(reading.lacksStatus)]).toEqual([warning, Boolean(warning)]);
});

test("a log's user name tells guesses from handshakes", async () => {
  const lines = (user) => `${IP} - ${user} [01/May/2024:10:00:00 +0000] "GET /a HTTP/1.1" 401 1\n`.repeat(50);
  const path = folder({ '-': lines('-'), ann: lines('ann'), 'c.toml': '[[plugin]]\nref="t"\npath="builtin:traffic"' });
  const restricted = async (name) =>
    JSON.parse((await cli(['replay', path(name), '--json', '-c', path('c.toml')])).stdout).outcomes.restricted;
  expect([await restricted('-'), await restricted('ann')]).toEqual([0, 9]);
});
