import { readFileSync } from 'node:fs';
import { peer } from '../../bench/support/toolchains.js';
import { daemon, eventually, folder, freePort, here, lacks, send, serve } from './index.js';

const example = (name) => readFileSync(here(`examples/${name}`), 'utf8');

function envoy(name, door, more) {
  return {
    program: 'envoy',
    door,
    seesBody: true,
    ...more,
    start(edit) {
      const path = folder({ 'envoy.yaml': edit(this.change?.(example(name)) ?? example(name)) });
      const options = ['--concurrency', 1, '--disable-hot-restart', '-l', 'warn'];
      return daemon(peer('envoy'), ['-c', path('envoy.yaml'), ...options]);
    },
  };
}

/** The example for ext_proc, with no mode override and these settings of `processing_mode`. */
export function envoyIn(mode, more) {
  const change = (text) =>
    text.replace(/ +allow_mode_override.*\n/, '').replace('response_header_mode: SEND', `$&, ${mode}`);
  return envoy('envoy.yaml', { envoy: { listen: 0 } }, { seesResponse: true, change, ...more });
}

function traefik(seesBody) {
  return {
    program: 'traefik',
    door: { forward_auth: { listen: 0, dialect: 'traefik' } },
    seesBody,
    start(edit) {
      const path = folder({
        'static.yaml': edit(example('traefik-static.yaml')).replace(
          'trustedIPs: []',
          'trustedIPs: [127.0.0.1, 127.0.0.9]',
        ),
        'traefik.yaml': edit(example('traefik.yaml')).replace(/# (?=forwardBody|maxBodySize)/g, seesBody ? '' : '# '),
      });
      return daemon(peer('traefik'), ['--configFile', 'static.yaml'], { cwd: path() });
    },
  };
}

/** Real proxies, each on its file in examples/. */
export const PROXIES = {
  nginx: {
    program: 'nginx',
    door: { forward_auth: { listen: 0, dialect: 'nginx' } },
    start(edit) {
      const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path .;`);
      const http = `access_log off; client_max_body_size 0; ${temporary.join(' ')} include site.conf;`;
      const path = folder({
        'site.conf': edit(example('nginx.conf')),
        'nginx.conf': `daemon off; master_process off; pid pid; events {} http { ${http} }`,
      });
      return daemon('nginx', ['-p', path(), '-c', path('nginx.conf'), '-e', 'stderr']);
    },
  },
  Caddy: {
    program: 'caddy',
    door: { forward_auth: { listen: 0, dialect: 'caddy' } },
    // It replaces the chain of a peer that it does not trust.
    dropsChain: true,
    start(edit) {
      const path = folder({ Caddyfile: edit(example('Caddyfile')) });
      const env = { XDG_DATA_HOME: path(), XDG_CONFIG_HOME: path() };
      return daemon('caddy', ['run', '--config', path('Caddyfile')], { env });
    },
  },
  Traefik: traefik(false),
  'Traefik with the body': traefik(true),
  'Envoy ext_proc': envoy('envoy.yaml', { envoy: { listen: 0 } }, { seesResponse: true }),
  'Envoy ext_authz over gRPC': envoy('envoy-authz.yaml', { envoy: { listen: 0 } }),
  'Envoy ext_authz over HTTP': envoy(
    'envoy-authz-http.yaml',
    { forward_auth: { listen: 0, dialect: 'envoy' } },
    { hidesLoopback: true },
  ),
  'Envoy in full duplex': envoyIn(
    ['request', 'response']
      .map((side) => `${side}_body_mode: FULL_DUPLEX_STREAMED, ${side}_trailer_mode: SEND`)
      .join(', '),
  ),
  HAProxy: {
    program: 'haproxy',
    door: { haproxy: { listen: 0 } },
    seesBody: true,
    start(edit) {
      const names = ['haproxy.cfg', 'haproxy-spoe.conf'];
      const path = folder(Object.fromEntries(names.map((name) => [name, edit(example(name))])));
      return daemon('haproxy', ['-f', 'haproxy.cfg'], { cwd: path() });
    },
  },
};

export const lacksProxy = ({ program }) => lacks(program);

/** Starts Credence, and a real proxy in front of it and of the origin. Only the example's ports are changed, and its lines for labels used. */
export async function behind(proxy, config, origin) {
  const server = await serve({ ...config, ...proxy.door });
  const door = new URL(server.urls.forward_auth ?? server.urls.envoy ?? server.urls.haproxy).port;
  const ports = { 8080: await freePort(), 8081: door, 8084: door, 8085: door, 3000: new URL(origin).port };
  const withLabels = (text) =>
    config.label_headers
      ? text.replace(/# For each of \[label_headers]:\n(?:[ \t]*# (?!To ).*\n)+/g, (lines) =>
          lines.replace(/(?<=\n\s*)# /g, ''),
        )
      : text;
  const running = proxy.start((text) => withLabels(text).replace(/\b(?:808[0145]|3000)\b/g, (number) => ports[number]));
  const url = `http://127.0.0.1:${ports[8080]}`;
  await eventually(async () => {
    // Traefik listens before it has read its routes.
    const { status } = await send(url).catch(() => ({}));
    if (status !== 200) throw new Error(`the proxy answers ${status}: ${running.output}`);
  });
  return { url, server, running };
}
