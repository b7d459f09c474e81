import cluster from 'node:cluster';
import { CredenceError, type ErrorCode } from '../base/errors.js';
import { packagePath } from '../system/paths.js';
import { cacheFolder } from '../translate/cache.js';
import { Rejection } from '../transport/json.js';
import { WorkerHost } from './worker-host.js';

export type Method = keyof WorkerHost;

export interface Question {
  id: number;
  method: Method;
  values: unknown[];
}

export interface Answer {
  id: number;
  value?: unknown;
  error?: { message: string; code?: string; status?: number; permissions?: object };
}

/** A worker, in this process or another. */
export interface WorkerHandle {
  readonly alive: boolean;
  call(method: Method, values: unknown[]): Promise<unknown>;
  kill(): void;
}

export function localWorker(): WorkerHandle {
  const host = new WorkerHost();
  return { alive: true, call: async (method, values) => Reflect.apply(host[method], host, values), kill() {} };
}

export function forkWorker(onExit: (reason: string) => void): WorkerHandle {
  cluster.setupPrimary({
    exec: packagePath('dist', 'host', 'serve', 'worker.js'),
    args: [],
    // V8 shrinks its young generation in a lull, and a burst then pays for many small collections.
    execArgv: ['--min-semi-space-size=16', ...process.execArgv],
    serialization: 'advanced',
  });
  // Workers load by hash what the primary has translated, so they must share its cache.
  const worker = cluster.fork({ CREDENCE_CACHE_DIR: cacheFolder() });
  const waiting = new Map<number, { resolve(value: unknown): void; reject(error: Error): void }>();
  const expect = (id: number): Promise<unknown> =>
    new Promise((resolve, reject) => waiting.set(id, { resolve, reject }));
  const gone = new CredenceError('CLOSED', 'a worker has stopped');
  const listening = expect(0);
  let lastId = 0;
  let alive = true;

  worker.on('message', ({ id, value, error }: Answer) => {
    const asker = waiting.get(id);
    waiting.delete(id);
    if (!error) asker?.resolve(value);
    else
      asker?.reject(
        error.status
          ? new Rejection(error.status, error.message)
          : Object.assign(new CredenceError(error.code as ErrorCode, error.message), {
              permissions: error.permissions,
            }),
      );
  });
  // A failed send is followed by the exit.
  worker.on('error', () => {});
  worker.once('exit', (status, signal) => {
    alive = false;
    for (const { reject } of waiting.values()) reject(gone);
    onExit(signal ?? `status ${status}`);
  });
  return {
    get alive() {
      return alive;
    },
    async call(method, values) {
      await listening;
      if (!alive) throw gone;
      worker.send({ id: ++lastId, method, values } satisfies Question);
      return expect(lastId);
    },
    kill: () => void worker.process.kill('SIGKILL'),
  };
}
