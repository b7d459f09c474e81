// Runs the calls that are too long for the serving thread.
import { setPriority } from 'node:os';
import { parentPort, receiveMessageOnPort, workerData } from 'node:worker_threads';
import { Sandbox } from '../sandbox/sandbox.js';
import type { HostCalls } from '../sandbox/task.js';
import { collect } from './collect.js';
import type { Eviction, Order, Report, ThreadSetup } from './guest-thread.js';
import { NODE } from './platform.js';

const { answers, signal, lowPriority } = workerData as ThreadSetup;
const report = (message: Report): void => parentPort?.postMessage(message);
const sandboxes = new Map<number, Sandbox>();

try {
  // Only on Linux does this apply to one thread.
  if (lowPriority && process.platform === 'linux') setPriority(10);
} catch {
  // The process has a lower priority already.
}

const host = new Proxy({} as HostCalls, {
  get:
    (_, asks: keyof HostCalls) =>
    (...values: unknown[]) => {
      Atomics.store(signal, 0, 0);
      report({ asks, values });
      while (Atomics.load(signal, 0) === 0) Atomics.wait(signal, 0, 0);
      return receiveMessageOnPort(answers)?.message;
    },
});

function carryOut({ id, image, forget, task, allowance }: Order): Report {
  for (const old of forget) sandboxes.delete(old);
  if (image) sandboxes.set(id, new Sandbox(image, NODE));
  const sandbox = sandboxes.get(id) as Sandbox;
  const run = sandbox.run(task, host, allowance);
  // The sandbox has dropped its instance, whose memory would lie beside the next one's.
  if (sandbox.bytes === 0 || forget.length > 0) collect('major');
  return { run };
}

function evict({ free }: Eviction): Report {
  sandboxes.delete(free);
  collect('major');
  return { freed: true };
}

parentPort?.on('message', (message: Order | Eviction) =>
  report('free' in message ? evict(message) : carryOut(message)),
);
