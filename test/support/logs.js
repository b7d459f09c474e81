// Small logs in each format. Each holds one ordinary request and then one for /.env.
const har = (url, second) => ({
  startedDateTime: `2024-03-01T10:00:0${second}.000+01:00`,
  request: {
    method: 'GET',
    url: `https://example.com${url}`,
    headers: [
      { name: ':method', value: 'GET' },
      { name: 'User-Agent', value: 'A B' },
    ],
  },
  response: { status: 200, headers: [], content: { text: 'é' } },
});
const caddy = (uri, second) =>
  JSON.stringify({
    ts: 1709283600 + second,
    logger: 'http.log.access',
    status: 200,
    request: {
      remote_addr: '[2001:db8::1]:5000',
      method: 'GET',
      host: 'example.com',
      uri,
      headers: { 'User-Agent': ['A B'] },
    },
  });
const common = (url, second) => `192.0.2.1 - ann lee [01/Mar/2024:10:00:0${second} +0100] "GET ${url} HTTP/1.1" 200 12`;
const combined = (url, second) => `${common(url, second)} "-" "A \\"B\\" \\x22"`;
const both = (line, head = '') => `${head}${line('/', 0)}\n${line('/.env', 1)}\n`;

export const logs = {
  common: both(common),
  combined: both(combined),
  'extra fields': both((...values) => `example.com:443 ${combined(...values)} "198.51.100.2" 0.003 upstream=a`),
  'nginx behind a container prefix': both((...values) => `\x1b[36mweb-1  |\x1b[0m ${combined(...values)}`),
  "Docker's json-file": both((...values) => JSON.stringify({ log: `${combined(...values)}\n`, stream: 'stdout' })),
  'nginx JSON': both((url, second) =>
    JSON.stringify({
      remote_addr: '192.0.2.1',
      request: `GET ${url} HTTP/2.0`,
      msec: `170928360${second}.000`,
      status: '200',
    }),
  ),
  Caddy: both(caddy),
  'Caddy behind a container prefix': both((...values) => `caddy  | ${caddy(...values)}`),
  CloudFront: both(
    (url, second) => `2024-03-01\t09:00:0${second}\t192.0.2.1\tGET\t${url}\t200\tA%2520B\t-`,
    '#Version: 1.0\n#Fields: date time c-ip cs-method cs-uri-stem sc-status cs(User-Agent) cs-uri-query\n',
  ),
  'JSON Lines': both((url, second) => JSON.stringify({ url, ip: '192.0.2.1', time: `2024-03-01T09:00:0${second}Z` })),
  HAR: JSON.stringify({ log: { version: '1.2', entries: [har('/', 0), har('/.env', 1)] } }, null, 1),
};
