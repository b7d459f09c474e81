import { hash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import type { Transform } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import { compileFunction } from 'node:vm';
import { constants, createBrotliDecompress, createGunzip, createInflate, createInflateRaw } from 'node:zlib';
import type { Platform } from '../base/platform.js';
import { allocate } from './allocate.js';
import { NODE_CRYPTO } from './crypto.js';

function decompressor(coding: string, bytes: Uint8Array): Transform | undefined {
  const cutShort = { finishFlush: constants.Z_SYNC_FLUSH };
  if (coding === 'gzip' || coding === 'x-gzip') return createGunzip(cutShort);
  // "deflate" should have a zlib header, and some clients leave it out.
  if (coding === 'deflate')
    return ((bytes[0] ?? 0) & 0x0f) === 8 ? createInflate(cutShort) : createInflateRaw(cutShort);
  if (coding === 'br') return createBrotliDecompress({ finishFlush: constants.BROTLI_OPERATION_FLUSH });
  return undefined;
}

function threadCpuMs(): number {
  const usage = (process as { threadCpuUsage?(): NodeJS.CpuUsage }).threadCpuUsage?.();
  if (!usage && process.platform === 'linux') {
    try {
      return Number.parseInt(readFileSync('/proc/thread-self/schedstat', 'latin1'), 10) / 1e6;
    } catch {
      // Without /proc, the whole process's time is the nearest measure.
    }
  }
  const { user, system } = usage ?? process.cpuUsage();
  return (user + system) / 1000;
}

export const NODE: Platform = {
  allocate,
  crypto: NODE_CRYPTO,
  sha256: (text) => hash('sha256', text, 'base64url'),
  async decompress(coding, bytes, cap) {
    const stream = decompressor(coding, bytes);
    if (!stream) return undefined;
    const chunks: Buffer[] = [];
    let size = 0;
    try {
      for await (const chunk of stream.end(bytes)) {
        chunks.push(chunk);
        size += chunk.length;
        if (size > cap) break;
      }
      return { bytes: Buffer.concat(chunks), damaged: false };
    } catch {
      return size === 0 ? undefined : { bytes: Buffer.concat(chunks), damaged: true };
    }
  },
  nextTurn: () => setImmediate(),
  cpuMs: threadCpuMs,
  runScript: (body, globals) =>
    compileFunction(body, Object.keys(globals), { filename: 'jco-bindings.js' })(...Object.values(globals)),
};
