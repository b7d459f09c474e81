import { type ChildProcess, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, mkdtempSync, openSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { type AddressInfo, connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { stringify } from 'smol-toml';
import { BUILTINS } from '../../host/config/builtins.js';
import type { Config } from '../../host/index.js';
import { packagePath } from '../../host/system/paths.js';

export const builtin = (ref: string, config?: Record<string, unknown>) => ({
  ref,
  path: `builtin:${ref}`,
  config: config ?? {},
});
/** Limits that count every request, and block none. */
export const TRAFFIC = builtin('traffic', { limits: [{ limit: 1e12 }] });
/** Those that judge requests. */
export const ALL_PLUGINS = Object.keys(BUILTINS)
  .filter((ref) => ref !== 'leaks' && ref !== 'rules')
  .map((ref) => (ref === 'traffic' ? TRAFFIC : builtin(ref)));
export const SECRET = 'only-for-benchmarks';

export function need(...programs: string[]): void {
  const missing = programs.filter((program) => spawnSync('sh', ['-c', 'command -v "$0"', program]).status !== 0);
  if (missing.length > 0)
    throw new Error(`${missing.join(', ')} is not installed. docs/reference/performance.md lists the packages`);
}

export async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

/** Resident memory in bytes: now, or with `VmHWM` at its highest. */
export function residentBytes(pid: number | undefined, field: string = 'VmRSS'): number {
  return Number(new RegExp(`${field}:\\s*(\\d+)`).exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1]) * 1024;
}

/** User and system time, which Linux gives in hundredths of a second. */
export function cpuSeconds(pid: number | undefined): number {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8')
    .replace(/^.*\) /, '')
    .split(' ');
  return (Number(fields[11]) + Number(fields[12])) / 100;
}

export interface Server {
  port: number;
  child: ChildProcess;
  logFile: string;
}

/** A scratch folder and the programs of one section, all on loopback, and all gone afterwards. */
class Rig {
  readonly folder: string = mkdtempSync(join(tmpdir(), 'credence-bench-'));
  readonly #children: ChildProcess[] = [];
  #files: number = 0;

  path(suffix: string): string {
    return join(this.folder, `${++this.#files}${suffix}`);
  }

  write(suffix: string, content: string | Uint8Array): string {
    const path = this.path(suffix);
    writeFileSync(path, content);
    return path;
  }

  /** Starts a program with its log going to a file, and waits until it listens. */
  async start(port: number, command: string, values: string[]): Promise<Server> {
    const logFile = this.path('.log');
    const log = openSync(logFile, 'a');
    const child = spawn(command, values, {
      stdio: ['ignore', log, log],
      env: { ...process.env, CREDENCE_ADMIN_TOKEN: SECRET },
    });
    closeSync(log);
    this.#children.push(child);
    for (let tries = 0; tries < 1200 && child.exitCode === null; tries++) {
      const socket = connect(port, '127.0.0.1');
      const isUp = await once(socket, 'connect').then(
        () => true,
        () => false,
      );
      socket.destroy();
      if (isUp) return { port, child, logFile };
      await sleep(100);
    }
    throw new Error(`${command} did not start: ${readFileSync(logFile, 'utf8').slice(-2000)}`);
  }

  /** `credence serve`, with the proxy in front of `origin`, or with no origin, the APIs. `root` is the package. */
  async credence(
    { proxy, ...config }: Config,
    origin?: number,
    workers: number = 1,
    root: string = packagePath(),
  ): Promise<Server & { admin: number }> {
    const [port, admin] = [await freePort(), await freePort()];
    const door = origin
      ? { proxy: { listen: port, upstream: `http://127.0.0.1:${origin}`, workers, drain_timeout_ms: 100, ...proxy } }
      : { api: { listen: port, keys: [SECRET] } };
    const whole = {
      store: { path: this.path('-store') },
      client_ip: { trusted_proxies: ['127.0.0.1'] },
      admin: { listen: admin },
      ...door,
      ...config,
    };
    const started = await this.start(admin, process.execPath, [
      join(root, 'bin', 'credence.js'),
      'serve',
      '-c',
      this.write('.toml', stringify(whole)),
    ]);
    return { ...started, port, admin };
  }

  async nginx(workers: number, main: string, server: string, http: string = ''): Promise<Server> {
    const port = await freePort();
    const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi']
      .map((name) => `${name}_temp_path ${this.path('')};`)
      .join('');
    const text = `${main} daemon off; worker_processes ${workers}; pid ${this.path('.pid')}; events { worker_connections 4096; }
      http { access_log off; keepalive_requests 100000000; client_max_body_size 0; ${temporary} ${http} server { listen 127.0.0.1:${port}; ${server} } }`;
    return this.start(port, 'nginx', ['-c', this.write('.conf', text), '-e', 'stderr']);
  }

  /** nginx with a module, as a proxy that keeps its connections to the origin. */
  nginxBefore(origin: number, workers: number, module: string, server: string, http: string = ''): Promise<Server> {
    const pass = 'location / { proxy_pass http://origin; proxy_http_version 1.1; proxy_set_header Connection ""; }';
    const upstream = `upstream origin { server 127.0.0.1:${origin}; keepalive 64; keepalive_requests 100000000; }`;
    return this.nginx(workers, `load_module ${module};`, `${server} ${pass}`, `${http} ${upstream}`);
  }

  /** An origin that costs as little as one can. */
  origin(): Promise<Server> {
    return this.nginx(1, '', 'location / { return 200 "ok"; }');
  }

  async close(): Promise<void> {
    const running = this.#children.filter((child) => child.exitCode === null && child.signalCode === null);
    await Promise.all(running.map((child) => child.kill() && once(child, 'exit')));
    rmSync(this.folder, { recursive: true, force: true });
  }
}

export type { Rig };

export async function withRig<T>(work: (rig: Rig) => Promise<T>): Promise<T> {
  const rig = new Rig();
  try {
    return await work(rig);
  } finally {
    await rig.close();
  }
}
