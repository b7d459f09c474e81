// What plugins do not have, each with the remedy that the build gives for it.
import { NODE_MODULES } from './node-modules.js';

type Remedies = [names: string, remedy: string][];

const NO_TIME = 'Time stands still in a handler. Use state with a ttl, or limits.http_timeout_ms';
const NO_PROCESS = "List variables in the detection's `env`, and read them with env(name)";
const NO_SOCKETS = "Use fetch, and list the hosts in the detection's `http`";
const NO_INFLATING = 'request.body is decompressed already. For other data, use a library such as fflate';
const NO_CIPHERS = 'Use a library in plain JavaScript, such as @noble/ciphers or @noble/hashes';

const byName = (rows: Remedies): Map<string, string> =>
  new Map(rows.flatMap(([names, remedy]) => names.split(' ').map((name) => [name, remedy])));

export const LACKING_GLOBALS: Map<string, string> = byName([
  ['setTimeout setInterval setImmediate clearTimeout clearInterval clearImmediate requestAnimationFrame', NO_TIME],
  ['process', NO_PROCESS],
  ['global window', 'Use globalThis'],
  ['XMLHttpRequest WebSocket EventSource', NO_SOCKETS],
  ['localStorage sessionStorage indexedDB caches', 'Use state'],
  [
    'ReadableStream WritableStream TransformStream TextDecoderStream TextEncoderStream Blob File FormData',
    'Bodies are whole. Use strings, Uint8Array and request.form',
  ],
  ['CompressionStream DecompressionStream', NO_INFLATING],
  ['document navigator location', 'A plugin runs in no browser, and sees only the fields that it reads'],
  ['Worker MessageChannel BroadcastChannel', 'A handler runs on one thread, from start to end'],
  ['__dirname __filename', 'A plugin has no files. Import the data, or pass it in its config'],
  [
    'WebAssembly Atomics SharedArrayBuffer Iterator Float16Array DisposableStack AsyncDisposableStack Temporal URLPattern',
    'Keep to ECMAScript 2023, or use a library in plain JavaScript',
  ],
]);

const LACKING_MODULES = byName([
  ['fs', 'Import the data, pass it in the config, or have the host hold it as a [[list]]'],
  ['http https http2 net tls dgram dns', NO_SOCKETS],
  ['process', NO_PROCESS],
  ['timers', NO_TIME],
  ['zlib', NO_INFLATING],
]);

export function remedyForModule(path: string, library: string | undefined): string {
  if (library)
    return `So ${library} cannot run here. Import a part of it that does without, or use a library for browsers or Workers`;
  const remedy = LACKING_MODULES.get(path.replace(/^node:|\/.*/g, ''));
  return remedy ?? `Of Node's modules they have ${NODE_MODULES.join(', ')}`;
}

/** Members that a global or a module lacks. A match's first group is the member. */
export const LACKING_MEMBERS: { owner: string; use: RegExp; remedy: string }[] = [
  {
    owner: 'crypto.subtle',
    use: /subtle\.(encrypt|decrypt|generateKey|exportKey|deriveKey|deriveBits|wrapKey|unwrapKey)\b/g,
    remedy: `It has digest, importKey, verify, and sign for HMAC. node:crypto signs with a private key. For the rest: ${NO_CIPHERS}`,
  },
  {
    owner: 'node:crypto',
    use: /crypto\w{0,16}\.((?:create(?:Cipher|Decipher|ECDH|DiffieHellman)|generate(?:Key|Prime)|pbkdf2|scrypt|hkdf|(?:public|private)(?:En|De)crypt|X509)\w*)\(/gi,
    remedy: `It has hashes, HMAC, signatures and random values. ${NO_CIPHERS}`,
  },
  {
    owner: 'Intl',
    use: /new \w*Intl\.(Segmenter|DurationFormat)\b/g,
    remedy: 'Use a library that brings its own data',
  },
];
