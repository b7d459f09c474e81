import { readLog } from '../../host/backtest/logs/read.js';
import { headerMap } from '../../host/request/head.js';
import type { EventInput } from '../../host/request/types.js';
import { openInput } from '../../host/system/input.js';
import { seeded } from './measure.js';

const MAX_REQUESTS = 100_000;
const WORDS = ['shoes', 'kettle', 'garden', 'select', 'camera', 'caf%C3%A9', 'lamp', 'coat', 'table', 'phone'];

export const HOST = 'shop.example';
/** A load puts a new number in its place each time. */
export const SERIAL = '#serial#####';
export const browser = (build: string | number): string =>
  `Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/130.0.${build} Safari/537.36`;

let serial = 0;

/** A request whose path, query, user agent and address no earlier one had. */
export function unique(): EventInput {
  const n = ++serial;
  return {
    url: `/product/${n}/${WORDS[n % WORDS.length]}-${n * 7}?ref=${n * 13}&page=${n}`,
    headers: { host: HOST, 'user-agent': browser(n), referer: `https://${HOST}/list/${n}` },
    ip: `10.${(n >> 16) & 255}.${(n >> 8) & 255}.${n & 255}`,
  };
}

/** A shop's traffic: 1,000 requests from 100 clients, a quarter of them crawlers. */
function generated(): EventInput[] {
  const random = seeded(1);
  const below = (limit: number): number => Math.floor(random() ** 2 * limit);
  return Array.from({ length: 1000 }, () => {
    const client = below(100);
    const word = WORDS[below(WORDS.length)];
    const urls = [
      `/image/${below(5000)}/200x200`,
      `/static/${word}.css`,
      `/product/${below(900)}/${word}`,
      `/search?q=blue+${word}&page=${below(9)}`,
    ];
    const agent =
      client % 4 === 3
        ? 'Mozilla/5.0 (compatible; bingbot/2.0; +http://www.bing.com/bingbot.htm)'
        : browser(client % 12);
    return {
      url: urls[below(urls.length)],
      headers: { host: HOST, 'user-agent': agent, referer: `https://${HOST}/${word}` },
      ip: `198.18.0.${client}`,
    };
  });
}

export async function realTraffic(log: string | undefined): Promise<EventInput[]> {
  if (!log) return generated();
  const events: EventInput[] = [];
  for await (const batch of readLog((await openInput(log)).text)) {
    for (const { reading } of batch) {
      if (typeof reading === 'string') continue;
      const { method, url, headers, ip } = reading.event;
      events.push({ method, url, headers: { ...Object.fromEntries(headerMap(headers)), host: HOST }, ip });
    }
    if (events.length >= MAX_REQUESTS) break;
  }
  if (events.length === 0) throw new Error(`${log} holds no request`);
  return events;
}

/** A JSON body of about this many bytes, with the prose that wakes the injection detections. Each is different. */
export function jsonBody(bytes: number): EventInput {
  const item = { id: ++serial, name: `Item ${serial}`, note: "Select a size or 2, and we'll ship it (free over 30)" };
  const body = JSON.stringify(Array(Math.floor(bytes / (JSON.stringify(item).length + 1))).fill(item));
  return { method: 'POST', url: '/cart', headers: { 'content-type': 'application/json' }, body };
}
