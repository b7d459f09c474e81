import { concatenated } from '../../base/bytes.js';
import type { Platform } from '../../base/platform.js';
import { PORTABLE_CRYPTO } from './crypto.js';
import type { Pack } from './types.js';

/** Some platforms unpack all that they are given at once. Brotli can make 16 MB of a few bytes. */
const SLICE_BYTES = { brotli: 16, other: 512 };

function formatOf(coding: string, bytes: Uint8Array): string | undefined {
  // "deflate" should have a zlib header, and some clients leave it out.
  if (coding === 'deflate') return ((bytes[0] ?? 0) & 0x0f) === 8 ? 'deflate' : 'deflate-raw';
  return coding === 'br' ? 'brotli' : /^(?:x-)?gzip$/.test(coding) ? 'gzip' : undefined;
}

const nextTurn = (): Promise<void> => new Promise((resolve) => setTimeout(resolve));

const decompress: Platform['decompress'] = async (coding, bytes, cap) => {
  const format = formatOf(coding, bytes);
  const step = SLICE_BYTES[format === 'brotli' ? format : 'other'];
  const chunks: Uint8Array[] = [];
  let [size, fed] = [0, 0];
  try {
    const { readable, writable } = new DecompressionStream(format as CompressionFormat);
    const writer = writable.getWriter();
    const feed = async (): Promise<void> => {
      for (; fed < bytes.length && size <= cap; fed += step) await writer.write(bytes.slice(fed, fed + step));
      // Closing a stream that is cut short is an error, which drops what has not been read by then.
      await nextTurn();
      await writer.close();
    };
    feed().catch(() => {});
    for await (const chunk of readable) {
      chunks.push(chunk);
      size += chunk.length;
      if (size > cap) break;
    }
    return { bytes: concatenated(chunks), damaged: false };
  } catch {
    return size === 0 ? undefined : { bytes: concatenated(chunks), damaged: true };
  }
};

/** The platform that web standards alone give. */
export function webPlatform({ bindings, bridge }: Pack): Platform {
  return {
    crypto: PORTABLE_CRYPTO,
    bridge,
    sha256(text) {
      const digest = PORTABLE_CRYPTO.digest('SHA-256', new TextEncoder().encode(text));
      return btoa(String.fromCharCode(...digest))
        .replaceAll('+', '-')
        .replaceAll('/', '_')
        .replace('=', '');
    },
    decompress,
    nextTurn,
    // No standard gives CPU time, and the wall clock would fail honest plugins on a busy machine. Fuel alone counts.
    cpuMs: () => 0,
    runScript: (name, globals) => bindings[name]?.(globals),
  };
}
