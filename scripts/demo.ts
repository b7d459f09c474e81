// `npm start`: the proxy in front of a small origin, on a config that can be edited while it runs.

import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { obeySignals, serve } from '../host/serve/serve.js';
import { packagePath } from '../host/system/paths.js';

/** Listens on the port, or on any if that one is taken. */
async function listen(server: Server, port: number): Promise<number> {
  await once(server.listen(port, '127.0.0.1'), 'listening').catch(() =>
    once(server.listen(0, '127.0.0.1'), 'listening'),
  );
  return (server.address() as AddressInfo).port;
}

async function freePort(wanted: number): Promise<number> {
  const server = createServer();
  const port = await listen(server, wanted);
  await once(server.close(), 'close');
  return port;
}

const SUPPORT_FORM = `<!doctype html><html lang="en"><meta charset="utf-8"><title>Support</title><h1>Support</h1>
<form method="post"><p><label>Name <input name="name"></label><p><label>Message <textarea name="message"></textarea></label>
<p><button>Send</button></form>
`;

const origin = createServer(({ method, url, headers }, response) => {
  const showsForm = method === 'GET' && url === '/ticket';
  response.setHeader('content-type', showsForm ? 'text/html' : 'text/plain');
  response.end(
    showsForm
      ? SUPPORT_FORM
      : `Hello from the demo origin. Credence says: ${headers['credence-outcome']}, score ${headers['credence-score']}.\n`,
  );
});

const receiver = createServer(async (request, response) => {
  const alert = (await json(request).catch(() => ({}))) as { text?: string };
  console.log(
    `\nThe demo's receiver has an alert:\n${String(alert?.text)
      .replace(/[^\n -~]/g, '')
      .replace(/^/gm, '  ')}\n`,
  );
  response.end();
});

const [folder = packagePath('.credence')] = process.argv.slice(2);
const config = join(folder, 'demo.toml');
mkdirSync(folder, { recursive: true, mode: 0o700 });
const [originPort, receiverPort] = [await listen(origin, 0), await listen(receiver, 0)];
const configFor = async (
  proxyPort: number,
  adminPort: number,
): Promise<string> => `# Written anew by each \`npm start\`. Edits apply while it runs.

[[plugin]]
ref = "web"
path = "builtin:web"

[[plugin]]
ref = "traffic"
path = "builtin:traffic"

[store]
path = "."

[record]
sample = { accepted = 1, trusted = 1 }

[bans]
after = 0 # only by hand, so that trying attacks does not lock you out

[[alert]]
url = "http://127.0.0.1:${receiverPort}/"

[proxy]
listen = "127.0.0.1:${await freePort(proxyPort)}"
upstream = "http://127.0.0.1:${originPort}"
drain_timeout_ms = 1000

[admin]
listen = "127.0.0.1:${await freePort(adminPort)}"
persist = true
`;
writeFileSync(config, await configFor(8080, 8090));
writeFileSync(join(folder, 'second.toml'), await configFor(8081, 8091));

const service = await serve(config);
obeySignals(service);
console.log(`
Credence is guarding a demo origin. An ordinary request passes:

  curl -i '${service.urls.proxy}/products?q=blue+shoes'

A hostile one gets 403:

  curl -i '${service.urls.proxy}/products?id=1%27+OR+1%3D1--'

The console shows each verdict and its votes:

  ${service.urls.admin}/#token=${service.adminToken}

To mend a false positive, send a script tag with the support form, and follow docs/guides/false-positives.md:

  ${service.urls.proxy}/ticket

To see an alert, and to stop a scan on two hosts, follow docs/guides/incidents.md.

Edit .credence/demo.toml to change it live. Ctrl-C stops it.
`);
