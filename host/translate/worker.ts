// Does one job away from the serving thread, and ends.
import { parentPort, workerData } from 'node:worker_threads';
import { messageOf } from '../base/errors.js';
import type { Booted } from '../sandbox/boot.js';
import { withoutImages } from '../sandbox/memory.js';
import type { SandboxImage, SandboxOptions } from '../sandbox/sandbox.js';
import { writeArtifact } from './artifact.js';
import { type StartFiles, startFrom } from './started.js';

export type Job = StartFiles & ({ component: Uint8Array } | { options: SandboxOptions });
export type Image = Omit<Booted, 'sandbox'> & SandboxImage;

async function perform(job: Job): Promise<Image | undefined> {
  if ('component' in job) {
    const { translate } = await import('./translate.js');
    await writeArtifact(job.artifact, await translate(job.component));
    return undefined;
  }
  const booted = await startFrom(job, job.options);
  if (!booted) return undefined;
  const { sandbox, ...rest } = booted;
  const { compiled, snapshot } = sandbox.image;
  return { ...rest, ...sandbox.image, compiled: snapshot ? withoutImages(compiled) : compiled };
}

try {
  const value = await perform(workerData);
  parentPort?.postMessage(
    { value },
    // Those that were read from the cache share one buffer.
    [...new Set(value?.snapshot?.memories.map((memory) => memory.buffer as ArrayBuffer))],
  );
} catch (error) {
  parentPort?.postMessage({ error: messageOf(error).replace(/\s*\n\s*/g, ' ') });
}
