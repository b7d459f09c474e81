import { MAX_RANDOM_BYTES } from './call.js';

/** What the WASI functions need of the sandbox. */
export interface WasiHost {
  /** Milliseconds since 1970. */
  now(): number;
  randomBytes(length: number): Uint8Array;
  write(stream: 'stdout' | 'stderr', bytes: Uint8Array): void;
}

/** The memory in which one import takes its arguments and leaves its result. */
export interface WasiMemory {
  bytes(pointer: number, length: number): Uint8Array;
  allocate(length: number, alignment: number): number;
}

type Value = number | bigint;
type WasiFunction = (this: { host: WasiHost; memory: WasiMemory }, ...values: Value[]) => Value | undefined;

/** No resource has any state, so a handle is a constant, and there is nothing outside the guest's memory to restore. */
const HANDLE = { stdout: 1, stderr: 2, other: 3 };
const [OK, ERROR, CLOSED, ACCESS_DENIED] = [0, 1, 1, 1];
const MAX_WRITE_BYTES = 4096;

/** A result that is too large for a return value goes to the pointer that is the last argument. */
function store(memory: WasiMemory, values: Value[], words: number[]): undefined {
  memory.bytes(Number(values.at(-1)), 4 * words.length).set(new Uint8Array(Uint32Array.from(words).buffer));
}

const storing = (...words: number[]): WasiFunction =>
  function (...values) {
    return store(this.memory, values, words);
  };
const returning =
  (value?: Value): WasiFunction =>
  () =>
    value;

function storeList(memory: WasiMemory, values: Value[], content: Uint8Array | Uint32Array): undefined {
  const pointer = memory.allocate(content.byteLength, Math.max(content.BYTES_PER_ELEMENT, content.length > 0 ? 1 : 4));
  memory.bytes(pointer, content.byteLength).set(new Uint8Array(content.buffer, content.byteOffset, content.byteLength));
  return store(memory, values, [pointer, content.length]);
}

const emptyList: WasiFunction = function (...values) {
  return storeList(this.memory, values, new Uint8Array());
};

const write: WasiFunction = function (...values) {
  const [handle, pointer, length] = values;
  const bytes = this.memory.bytes(Number(pointer), Number(length));
  this.host.write(handle === HANDLE.stderr ? 'stderr' : 'stdout', bytes);
  return store(this.memory, values, [OK]);
};

const randomBytes: WasiFunction = function (...values) {
  const length = Number(values[0]);
  if (!(length >= 0 && length <= MAX_RANDOM_BYTES))
    throw new Error(`it asked for over ${MAX_RANDOM_BYTES} random bytes`);
  return storeList(this.memory, values, this.host.randomBytes(length));
};

const randomNumber: WasiFunction = function () {
  return this.host.randomBytes(8).reduce((number, byte) => (number << 8n) | BigInt(byte), 0n);
};

const exit: WasiFunction = () => {
  throw new Error('it called exit');
};

/** WASI 0.2 with nothing in it, at the level of the canonical ABI. */
const FUNCTIONS: Record<string, Record<string, WasiFunction>> = {
  'cli/environment': { 'get-environment': emptyList, 'get-arguments': emptyList, 'initial-cwd': storing(0) },
  'cli/exit': { exit, 'exit-with-code': exit },
  'cli/stdin': { 'get-stdin': returning(HANDLE.other) },
  'cli/stdout': { 'get-stdout': returning(HANDLE.stdout) },
  'cli/stderr': { 'get-stderr': returning(HANDLE.stderr) },
  'cli/terminal-stdin': { 'get-terminal-stdin': storing(0) },
  'cli/terminal-stdout': { 'get-terminal-stdout': storing(0) },
  'cli/terminal-stderr': { 'get-terminal-stderr': storing(0) },
  'clocks/monotonic-clock': {
    now() {
      return BigInt(Math.floor(this.host.now())) * 1_000_000n;
    },
    resolution: returning(1_000_000n),
    'subscribe-instant': returning(HANDLE.other),
    'subscribe-duration': returning(HANDLE.other),
  },
  'clocks/wall-clock': {
    now(...values) {
      const now = Math.floor(this.host.now());
      return store(this.memory, values, [(now / 1000) % 2 ** 32, now / 1000 / 2 ** 32, (now % 1000) * 1e6]);
    },
    resolution: storing(0, 0, 1e6),
  },
  'filesystem/preopens': { 'get-directories': emptyList },
  'filesystem/types': { 'filesystem-error-code': storing(0) },
  'io/error': { '[method]error.to-debug-string': emptyList },
  // Everything is ready at once, so a sleep takes no time.
  'io/poll': {
    '[method]pollable.ready': returning(1),
    '[method]pollable.block': returning(),
    poll(...values) {
      const length = Math.min(Number(values[1]) >>> 0, 1024);
      const ready = Uint32Array.from({ length }, (_, index) => index);
      return storeList(this.memory, values, ready);
    },
  },
  'io/streams': {
    '[method]input-stream.read': storing(ERROR, CLOSED),
    '[method]input-stream.blocking-read': storing(ERROR, CLOSED),
    '[method]input-stream.skip': storing(ERROR, 0, CLOSED),
    '[method]input-stream.blocking-skip': storing(ERROR, 0, CLOSED),
    '[method]input-stream.subscribe': returning(HANDLE.other),
    '[method]output-stream.check-write': storing(OK, 0, MAX_WRITE_BYTES, 0),
    '[method]output-stream.write': write,
    '[method]output-stream.blocking-write-and-flush': write,
    '[method]output-stream.flush': storing(OK),
    '[method]output-stream.blocking-flush': storing(OK),
    '[method]output-stream.write-zeroes': storing(OK),
    '[method]output-stream.blocking-write-zeroes-and-flush': storing(OK),
    '[method]output-stream.splice': storing(ERROR, 0, CLOSED),
    '[method]output-stream.blocking-splice': storing(ERROR, 0, CLOSED),
    '[method]output-stream.subscribe': returning(HANDLE.other),
  },
  'random/random': { 'get-random-bytes': randomBytes, 'get-random-u64': randomNumber },
  'random/insecure': { 'get-insecure-random-bytes': randomBytes, 'get-insecure-random-u64': randomNumber },
  'random/insecure-seed': {
    // It seeds hash tables once, and is no part of a result. As one of the call's draws it would shift the others.
    'insecure-seed'(...values) {
      return store(this.memory, values, [...crypto.getRandomValues(new Uint32Array(4))]);
    },
  },
  'sockets/instance-network': { 'instance-network': returning(HANDLE.other) },
  'sockets/ip-name-lookup': { 'resolve-addresses': storing(ERROR, ACCESS_DENIED) },
  'sockets/tcp-create-socket': { 'create-tcp-socket': storing(ERROR, ACCESS_DENIED) },
  'sockets/udp-create-socket': { 'create-udp-socket': storing(ERROR, ACCESS_DENIED) },
};

const BY_NAME = new Map<string, WasiFunction>([
  ['drop', returning()],
  ...Object.entries(FUNCTIONS).flatMap(([api, functions]) =>
    Object.entries(functions).map(([name, answer]): [string, WasiFunction] => [`wasi:${api}#${name}`, answer]),
  ),
]);

/** A core function for a WASI import. One that has no answer here, such as `wasi:http`'s, traps when it is called. */
export function wasiFunction(name: string, host: WasiHost, memory: WasiMemory): (...values: Value[]) => unknown {
  const absent = (): never => {
    throw new Error(`it called ${name.slice(0, 120)}, and the sandbox has no files, sockets or HTTP through WASI`);
  };
  return (BY_NAME.get(name) ?? absent).bind({ host, memory });
}

/** What jco's bindings get for a WASI interface. They check that each member is there, and are never called. */
export const UNUSED_INTERFACE: object = new Proxy({}, { get: () => class {} });
