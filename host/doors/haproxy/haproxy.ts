import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { messageOf } from '../../base/errors.js';
import type { Settings } from '../../config/schema.js';
import type { Engine } from '../../engine/engine.js';
import type { BodySource } from '../../request/body.js';
import { NOT_FORWARDED, type Prefix } from '../../request/body.js';
import { type Head, type HeaderMap, rawHeaderMap } from '../../request/head.js';
import { type Door, listenError, showAddress } from '../../transport/listen.js';
import { advise } from '../advice.js';
import { type Page, page } from '../answers/page.js';
import { failed } from '../answers/refusal.js';
import { verdictHeaders } from '../answers/verdict-headers.js';
import { labelHeaders } from '../origin-headers.js';
import { Connection } from './connection.js';
import { Reader, type Typed, type Values } from './frames.js';

const MAX_CONNECTIONS = 16_384;
const IDLE_MS = 600_000;
/** Of a frame, for all but a refusal's body. */
const ROOM_FOR_HEADERS = 2048;

const NO_BODY = 'HAProxy sends no bodies, so attacks in them pass. See `body` and wait-for-body in examples/haproxy*';
const NO_CLIENT =
  'HAProxy does not say who is connected, so limits and address rules are off. Add ip=src to its message';

type Arguments = Map<string, Typed>;

const textOf = (value: Typed): string | undefined => (Buffer.isBuffer(value) ? value.toString('latin1') : undefined);
/** A variable's name has no hyphen. */
const variableFor = (header: string): string => header.toLowerCase().replaceAll('-', '_');

/** HAProxy's `req.hdrs_bin`: names and values in turn, up to an empty name. */
function headersIn(bytes: Buffer): HeaderMap {
  const reader = new Reader(bytes);
  const raw: string[] = [];
  for (let name = reader.text(); name; name = reader.text()) raw.push(name, reader.text());
  return rawHeaderMap(raw);
}

function headOf(given: Arguments): Head {
  const [url, headers, ip] = [textOf(given.get('url')), given.get('headers'), given.get('ip')];
  if (!url || !Buffer.isBuffer(headers))
    throw new Error('the message lacks url or headers. Use the args of examples/haproxy-spoe.conf');
  const [method, scheme] = [textOf(given.get('method')), given.get('tls') ? 'https' : 'http'];
  return { method, url, scheme, headers: headersIn(headers), peer: typeof ip === 'string' ? ip : undefined };
}

function bodyOf(engine: Engine, given: Arguments, { headers }: Head): BodySource | undefined {
  const [bytes, stated] = [given.get('body'), headers.get('content-length')];
  const hasBytes = Buffer.isBuffer(bytes) && bytes.length > 0;
  if (!hasBytes && !(Number(stated) > 0) && !headers.has('transfer-encoding')) return undefined;
  return (): Prefix => {
    if (!hasBytes && Number(stated) > 0) engine.blind('body', NO_BODY);
    // With no stated length, HAProxy has waited until the body ended or was longer than we are sent.
    return hasBytes ? { bytes, complete: bytes.length >= Number(stated ?? given.get('size')) } : NOT_FORWARDED;
  };
}

function refusing({ status, headers, body }: Page): Values {
  const { 'content-length': _, ...rest } = headers;
  const variables = Object.fromEntries(Object.entries(rest).map(([name, text]) => [variableFor(name), text]));
  // HAProxy would write a line break as %0A.
  return { ...variables, status, body: body.trim().replace(/[\r\n]+/g, ' ') };
}

async function judge(engine: Engine, messages: Reader, maxBytes: number): Promise<Values> {
  // The message's name is the operator's to choose.
  messages.text();
  const given = messages.pairs(messages.byte());
  const head = headOf(given);
  if (!head.peer) engine.blind('client', NO_CLIENT);
  const { exchange, verdict, refusal } = await advise(engine, head, bodyOf(engine, given, head), false);
  if (!refusal) {
    const labels = labelHeaders(exchange).flatMap(([name, value]) => (value ? [`label_${name}`, value] : []));
    const headers = [...verdictHeaders(verdict), ...labels];
    return Object.fromEntries(
      headers.flatMap((name, at) => (at % 2 ? [] : [[variableFor(name), headers[at + 1] as string]])),
    );
  }
  const answer = page(refusal, exchange);
  if (Buffer.byteLength(answer.body) + ROOM_FOR_HEADERS <= maxBytes) return refusing(answer);
  engine.log.write('warn', "a refusal's page does not fit in a frame, and is left out. Raise HAProxy's tune.bufsize");
  return refusing({ ...answer, body: '' });
}

/** An agent for HAProxy's SPOE filter. It answers in variables, which examples/haproxy.cfg acts on. */
export async function openHaproxy(engine: Engine, { listen }: NonNullable<Settings['haproxy']>): Promise<Door> {
  const onFault = (error: string): void =>
    engine.log.write('error', 'a call from HAProxy could not be judged', { error });
  const answer = (messages: Reader, maxBytes: number): Promise<Values> =>
    judge(engine, messages, maxBytes).catch((error) => {
      onFault(messageOf(error));
      return refusing(page(failed('internal')));
    });
  const connections = new Map<Socket, Connection>();
  const server = createServer({ noDelay: true }, (socket) => {
    connections.set(socket, new Connection(socket, { answer, onFault }));
    socket.setTimeout(IDLE_MS, () => socket.destroy()).once('close', () => connections.delete(socket));
  });
  server.maxConnections = MAX_CONNECTIONS;
  await once(server.listen(listen), 'listening').catch((error) => {
    throw listenError('[haproxy]', listen, error);
  });
  server.on('error', () => {});
  return {
    url: `spop://${showAddress({ ...listen, port: (server.address() as AddressInfo).port })}`,
    async close(drainMs) {
      await new Promise((resolve) => {
        setTimeout(resolve, drainMs).unref();
        server.close(resolve);
        for (const connection of connections.values()) connection.drain();
      });
      for (const socket of connections.keys()) socket.destroy();
    },
  };
}
