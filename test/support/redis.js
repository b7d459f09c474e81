import { Redis } from 'ioredis';
import { expect } from 'vitest';
import { daemon, eventually, folder, freePort, later, run } from './index.js';

/** Starts a redis-server on loopback. */
export async function startRedis(port, ...options) {
  port ??= await freePort();
  const server = daemon('redis-server', [
    '--port',
    port,
    '--bind',
    '127.0.0.1',
    '--save',
    '',
    '--dir',
    folder()(),
    ...options,
  ]);
  await eventually(() => expect(server.output).toContain('Ready to accept'));
  return Object.assign(server, { port, url: `redis://127.0.0.1:${port}` });
}

export function clientOf({ url }) {
  const client = new Redis(url);
  later(() => client.disconnect());
  return client;
}

/** Three masters. The result is the first of them, with all in `nodes`. */
export async function startCluster(...options) {
  const nodes = [];
  for (let i = 0; i < 3; i++)
    nodes.push(await startRedis(undefined, '--cluster-enabled', 'yes', '--cluster-port', await freePort(), ...options));
  await run('redis-cli', ['--cluster', 'create', ...nodes.map(({ port }) => `127.0.0.1:${port}`), '--cluster-yes']);
  for (const client of nodes.map(clientOf))
    await eventually(async () => expect(await client.cluster('INFO')).toContain('cluster_state:ok'));
  return { ...nodes[0], nodes };
}
