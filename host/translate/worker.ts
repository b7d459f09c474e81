// Does one job away from the serving thread, and ends.
import { parentPort, workerData } from 'node:worker_threads';
import { messageOf } from '../base/errors.js';
import { type Booted, boot } from '../sandbox/boot.js';
import type { SandboxImage, SandboxOptions } from '../sandbox/sandbox.js';
import { NODE } from '../system/platform.js';
import { readArtifact, writeArtifact } from './artifact.js';
import { compile } from './compile.js';

export type Job = { artifact: string } & ({ component: Uint8Array } | { options: SandboxOptions });
export type Image = Omit<Booted, 'sandbox'> & SandboxImage;

async function perform(job: Job): Promise<Image | undefined> {
  if ('component' in job) {
    const { translate } = await import('./translate.js');
    await writeArtifact(job.artifact, await translate(job.component));
    return undefined;
  }
  const artifact = await readArtifact(job.artifact);
  if (!artifact) return undefined;
  const compiled = await compile(artifact);
  const { sandbox, ...rest } = boot(compiled, job.options, NODE);
  return { ...rest, ...sandbox.image };
}

try {
  const value = await perform(workerData);
  parentPort?.postMessage(
    { value },
    value?.snapshot?.memories.map((memory) => memory.buffer as ArrayBuffer),
  );
} catch (error) {
  parentPort?.postMessage({ error: messageOf(error).replace(/\s*\n\s*/g, ' ') });
}
