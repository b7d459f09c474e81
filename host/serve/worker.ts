// A cluster worker: it does what the primary asks.
import { messageOf } from '../base/errors.js';
import type { Answer, Question } from './worker-handle.js';
import { WorkerHost } from './worker-host.js';

const host = new WorkerHost();

// A terminal or a service manager signals the whole group. The primary decides what happens.
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGUSR1']) process.on(signal, () => {});

process.on('message', async ({ id, method, values }: Question) => {
  let answer: Answer;
  try {
    answer = { id, value: await Reflect.apply(host[method], host, values) };
  } catch (error) {
    const { code, status, permissions } = error as NonNullable<Answer['error']>;
    answer = { id, error: { message: messageOf(error), code, status, permissions } };
  }
  process.send?.(answer, undefined, undefined, () => method === 'close' && process.exit(0));
});
process.send?.({ id: 0 } satisfies Answer);
