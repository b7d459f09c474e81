// A child process that translates the component on its stdin, and ends. A thread does the work, under that thread's limits.
import { buffer } from 'node:stream/consumers';
import { setFlagsFromString } from 'node:v8';
import { messageOf } from '../base/errors.js';
import { inThread } from './jobs.js';

// A terminal or a service manager signals the whole group. This ends with its parent.
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGUSR1']) process.on(signal, () => {});
process.on('disconnect', () => process.exit(1));
process.send?.({});

// jco is Wasm, and runs once here. Optimising its huge functions would take longer than the translation does.
setFlagsFromString('--no-wasm-dynamic-tiering');
setFlagsFromString('--no-wasm-tier-up');

const report = await inThread({ artifact: process.argv[2] as string, component: await buffer(process.stdin) }).then(
  () => ({ isDone: true }),
  (error) => ({ error: messageOf(error) }),
);
process.send?.(report, undefined, undefined, () => process.exit(0));
