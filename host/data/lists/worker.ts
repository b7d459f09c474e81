// Reads one list away from the serving thread, and ends.
import { parentPort, workerData } from 'node:worker_threads';
import { messageOf } from '../../base/errors.js';
import { readList } from './read.js';

try {
  const value = await readList(workerData.file, workerData.kind);
  const buffers = Object.values(value.data).flatMap((part) => (ArrayBuffer.isView(part) ? part.buffer : []));
  parentPort?.postMessage({ value }, buffers as ArrayBuffer[]);
} catch (error) {
  parentPort?.postMessage({ error: messageOf(error).replace(`${workerData.file}: `, '') });
}
