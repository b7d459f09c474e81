import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { headerMap } from '../../host/request/head.js';
import type { EventInput } from '../../host/request/types.js';
import { splitTarget } from '../../host/request/url.js';
import type { Rig } from './rig.js';
import { browser, HOST, SERIAL } from './traffic.js';

const CONNECTIONS = 64;

export function wire({ method = 'GET', url = '/', headers, ip, body }: EventInput): string {
  const { rawPath, query } = splitTarget(url);
  const kept = [...headerMap(headers)].filter(
    ([name]) => !/^(?:content-length|transfer-encoding|connection|x-forwarded-for)$/.test(name),
  );
  const lines = [...kept, ...(ip ? [['x-forwarded-for', ip]] : [])].map(([name, value]) => `${name}: ${value}\r\n`);
  return `${method === 'HEAD' ? 'GET' : method} ${rawPath}${query && `?${query}`} HTTP/1.1\r\n${lines.join('')}${body ? `content-length: ${Buffer.byteLength(body)}\r\n` : ''}\r\n${body ?? ''}`;
}

/** A wrk script that goes round these requests, with a number that never repeats in a header and at each SERIAL. */
export function cycling(rig: Rig, events: EventInput[]): string {
  const numbered = events.map((event) => wire(event).replace('\r\n', `\r\nx-request-id: ${SERIAL}\r\n`));
  const file = rig.write('.requests', numbered.map((text) => `${text.replaceAll(SERIAL, '\x02')}\x01`).join(''));
  return rig.write(
    '.lua',
    `local all, n = {}, 0
     for text in io.open(${JSON.stringify(file)}):read('*a'):gmatch('[^\\1]+') do
       local parts = {}
       for part in (text .. '\\2'):gmatch('([^\\2]*)\\2') do parts[#parts + 1] = part end
       all[#all + 1] = parts
     end
     function init(args) n = tonumber(args[1]) * 1048576 end
     function request()
       n = n + 1
       return table.concat(all[n % #all + 1], string.format('%0${SERIAL.length}d', n))
     end`,
  );
}

/** A wrk script whose requests never repeat a path, query, user agent or address, within a run or between runs. */
export function neverRepeating(rig: Rig): string {
  const text = `GET /product/%d/kettle-%d?ref=%d&page=%d HTTP/1.1\\r\\nhost: ${HOST}\\r\\nuser-agent: ${browser('%d')}\\r\\nreferer: https://${HOST}/list/%d\\r\\nx-forwarded-for: %d.%d.%d.%d\\r\\n\\r\\n`;
  return rig.write(
    '.lua',
    `local n = 0
     function init(args) n = tonumber(args[1]) * 1048576 end
     function request()
       n = n + 1
       return string.format("${text}", n, n * 7, n * 13, n, n, n, 11 + bit.rshift(n, 24), bit.band(bit.rshift(n, 16), 255), bit.band(bit.rshift(n, 8), 255), bit.band(n, 255))
     end`,
  );
}

let runs = 0;

/** Loads a port for a while. The origin answers 200, so only those requests are counted. */
export async function wrk(
  port: number,
  script: string,
  seconds: number,
): Promise<{ reached: number; perSecond: number }> {
  const values = [
    '-t1',
    `-c${CONNECTIONS}`,
    `-d${seconds}s`,
    '-s',
    script,
    `http://127.0.0.1:${port}`,
    '--',
    String(runs++),
  ];
  const { stdout } = await promisify(execFile)('wrk', values);
  const number = (pattern: RegExp): number => Number(pattern.exec(stdout)?.[1] ?? 0);
  const reached = number(/(\d+) requests in/) - number(/Non-2xx or 3xx responses: (\d+)/);
  return { reached, perSecond: reached / number(/requests in ([\d.]+)s/) };
}

/** Sends at a steady rate, whatever the answers do, and gives each request's milliseconds. Waiting for a connection counts. */
export async function steady(port: number, requests: string[], perSecond: number, seconds: number): Promise<number[]> {
  const latencies: number[] = [];
  const waiting: number[] = [];
  const idle: Socket[] = [];
  const started = new Map<Socket, number>();
  let sent = 0;
  const pump = (): void => {
    while (idle.length > 0 && waiting.length > 0) {
      const socket = idle.shift() as Socket;
      started.set(socket, waiting.shift() as number);
      socket.write(requests[sent++ % requests.length] as string);
    }
  };
  const sockets = Array.from({ length: CONNECTIONS }, () => connect({ port, host: '127.0.0.1', noDelay: true }));
  for (const socket of sockets) {
    // Each of the origin's answers arrives in one piece.
    socket.on('data', () => {
      latencies.push(performance.now() - (started.get(socket) as number));
      idle.push(socket);
      pump();
    });
  }
  await Promise.all(sockets.map((socket) => once(socket, 'connect')));
  idle.push(...sockets);
  for (let start = performance.now(), due = 0; performance.now() - start < seconds * 1000; await sleep(1)) {
    for (; due < ((performance.now() - start) * perSecond) / 1000; due++) waiting.push(performance.now());
    pump();
  }
  await sleep(200);
  for (const socket of sockets) socket.destroy();
  return latencies;
}
