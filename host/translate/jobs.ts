// Work on a component that must not hold up the serving thread.
import { fork } from 'node:child_process';
import { availableParallelism } from 'node:os';
import { Worker } from 'node:worker_threads';
import { packagePath } from '../system/paths.js';
import type { Image, Job } from './worker.js';

/** The main thread's stack, so that `init` meets the same limit at a swap as at a start. */
const STACK_MB = 1.2;

const JOB_TIME_LIMIT_SECONDS = 120;

export function inThread(job: Job): Promise<Image | undefined> {
  const worker = new Worker(packagePath('dist', 'host', 'translate', 'worker.js'), {
    workerData: job,
    execArgv: [],
    env: {},
    resourceLimits: { maxOldGenerationSizeMb: 1024, stackSizeMb: STACK_MB },
  });
  let timer: NodeJS.Timeout;
  return new Promise<Image | undefined>((resolve, reject) => {
    const before = process.cpuUsage();
    // On a busy machine the clock runs on while the job waits.
    timer = setInterval(() => {
      if (process.cpuUsage(before).user > JOB_TIME_LIMIT_SECONDS * 1e6)
        reject(new Error(`loading it took over ${JOB_TIME_LIMIT_SECONDS} s`));
    }, JOB_TIME_LIMIT_SECONDS * 1000);
    worker.once('message', ({ value, error }) => (error === undefined ? resolve(value) : reject(new Error(error))));
    worker.once('error', reject);
  }).finally(() => {
    clearInterval(timer);
    return worker.terminate();
  });
}

/** Resolves to false if no process could be started, or it never took up the job. */
function translateInProcess(artifact: string, component: Uint8Array): Promise<boolean> {
  return new Promise((resolve, reject) => {
    const child = fork(packagePath('dist', 'host', 'translate', 'process.js'), [artifact], {
      execArgv: [],
      // It gets none of the host's secrets. Node may need these to start.
      env: Object.fromEntries(
        Object.entries(process.env).filter(([name]) => /^(?:PATH|SystemRoot|LD_.*)$/i.test(name)),
      ),
      stdio: ['pipe', 'ignore', 'ignore', 'ipc'],
    });
    let hasStarted = false;
    child.on('message', (report: { error?: string; isDone?: true }) => {
      hasStarted = true;
      if (report.error !== undefined) reject(new Error(report.error));
      else if (report.isDone) resolve(true);
    });
    child.on('error', () => resolve(false));
    child.on('close', (status, signal) => {
      const problem = `its translation ended with ${signal ?? status}. That takes some 500 MB, so check the free memory`;
      if (hasStarted) reject(new Error(problem));
      else resolve(false);
    });
    child.stdin?.on('error', () => {}).end(component);
  });
}

/**
 * Writes a component's artifact. That takes hundreds of megabytes, which the C library would keep for good, so it is done in
 * a process of its own. Where there can be none, as under Node's permission model, a thread does it.
 */
export async function translateApart(artifact: string, component: Uint8Array): Promise<void> {
  const isDone = await translateInProcess(artifact, component).catch((error) => {
    if (error.code) return false;
    throw error;
  });
  if (!isDone) await inThread({ artifact, component });
}

const lanes: Promise<unknown>[] = Array.from({ length: Math.min(4, availableParallelism()) }, () => Promise.resolve());

/** Each job takes a core and much memory, so a few run at a time. */
export function queued<T>(job: () => Promise<T>): Promise<T> {
  const result = (lanes.shift() as Promise<unknown>).then(job);
  lanes.push(Promise.allSettled([result]).then(() => undefined));
  return result;
}
