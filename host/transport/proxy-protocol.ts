// The PROXY protocol, by which a balancer that passes on TCP names its own peer ahead of that peer's bytes.
import type { Server, Socket } from 'node:net';
import { Server as TlsServer } from 'node:tls';
import ipaddr from 'ipaddr.js';
import { canonicalAddress } from '../base/address.js';
import type { Logger } from '../base/logger.js';

const V1 = Buffer.from('PROXY ');
const V1_MAX_BYTES = 107;
const V1_LINE = /^PROXY (?:UNKNOWN(?: [^\r\n]*)?|TCP[46] (\S+) \S+ \d{1,5} \d{1,5})\r\n/;
const V2 = Buffer.from('\r\n\r\n\0\r\nQUIT\n');
const V2_FIXED_BYTES = 16;
const V2_COMMANDS = { local: 0x20, proxy: 0x21 };
/** By the family's number, the bytes of one address. */
const V2_ADDRESS_BYTES: Record<number, number> = { 1: 4, 2: 16 };

/** How many bytes the header takes, which is 0 if there is none. A health check's has no source. */
export type ProxyHeader = { length: number; source?: string } | 'incomplete' | 'malformed';

function readV1(bytes: Buffer): ProxyHeader {
  const text = bytes.toString('latin1', 0, V1_MAX_BYTES);
  if (!text.includes('\n')) return text.length < V1_MAX_BYTES ? 'incomplete' : 'malformed';
  const [line, named] = V1_LINE.exec(text) ?? [];
  const source = named && canonicalAddress(named);
  return line && (source || !named) ? { length: line.length, source } : 'malformed';
}

function readV2(bytes: Buffer): ProxyHeader {
  if (bytes.length < V2_FIXED_BYTES) return 'incomplete';
  const [command, family] = [bytes.readUInt8(12), bytes.readUInt8(13) >> 4];
  const length = V2_FIXED_BYTES + bytes.readUInt16BE(14);
  const size = command === V2_COMMANDS.proxy ? (V2_ADDRESS_BYTES[family] ?? 0) : 0;
  if (!Object.values(V2_COMMANDS).includes(command) || length < V2_FIXED_BYTES + (size && 2 * size + 4))
    return 'malformed';
  if (bytes.length < length) return 'incomplete';
  const address = [...bytes.subarray(V2_FIXED_BYTES, V2_FIXED_BYTES + size)];
  return { length, source: size > 0 ? canonicalAddress(ipaddr.fromByteArray(address).toString()) : undefined };
}

export function readProxyHeader(bytes: Buffer): ProxyHeader {
  const signature = [V1, V2].find((one) => one.subarray(0, bytes.length).equals(bytes.subarray(0, one.length)));
  if (!signature) return { length: 0 };
  return bytes.length < signature.length ? 'incomplete' : signature === V1 ? readV1(bytes) : readV2(bytes);
}

const endsOf = ({ remoteAddress, remotePort, localAddress }: Socket): string =>
  `${remoteAddress} ${remotePort} ${localAddress}`;

/**
 * Has a server read the header, where a peer that may send one does. Its source is then the socket's `remoteAddress`.
 * From any other peer it is a malformed request. Returns the connections that have yet to say anything.
 */
export function acceptProxyHeaders(
  server: Server,
  maySend: (peer: string | undefined) => boolean,
  timeoutMs: number,
  log: Logger,
): Set<Socket> {
  const silent = new Set<Socket>();
  const [serve] = server.listeners('connection');
  /** TLS wraps a connection in a new socket, which has the same two ends. */
  const sources = new Map<string, string>();
  const rename = (socket: Socket, source: string | undefined): unknown =>
    source && Object.defineProperty(socket, 'remoteAddress', { value: source });
  let hasWarned = false;

  function handOver(socket: Socket, rest: Buffer, source: string | undefined): void {
    if (source && server instanceof TlsServer) {
      const ends = endsOf(socket);
      sources.set(ends, source);
      socket.once('close', () => sources.delete(ends));
    } else rename(socket, source);
    if (rest.length > 0) socket.unshift(rest);
    serve?.call(server, socket);
  }

  function awaitHeader(socket: Socket): void {
    let bytes = Buffer.alloc(0);
    const drop = (): void => void socket.destroy();
    const timer = setTimeout(drop, timeoutMs);
    const done = (): void => {
      clearTimeout(timer);
      silent.delete(socket);
      socket.off('readable', read).off('end', drop).off('close', done);
    };
    function read(): void {
      bytes = Buffer.concat([bytes, socket.read() ?? Buffer.alloc(0)]);
      const header = readProxyHeader(bytes);
      if (header === 'incomplete') return;
      done();
      if (header !== 'malformed') return void handOver(socket, bytes.subarray(header.length), header.source);
      if (!hasWarned) log.write('warn', 'a trusted proxy sent a malformed PROXY header. Such connections are closed');
      hasWarned = true;
      drop();
    }
    silent.add(socket.on('readable', read).on('error', drop).on('end', drop).on('close', done));
  }

  server.removeAllListeners('connection').on('connection', (socket: Socket) => {
    if (maySend(canonicalAddress(socket.remoteAddress ?? ''))) awaitHeader(socket);
    else serve?.call(server, socket);
  });
  server.prependListener('secureConnection', (socket: Socket) => rename(socket, sources.get(endsOf(socket))));
  return silent;
}
