import { marked } from 'marked';
import type { EventInput } from '../../host/request/types.js';
import { seeded } from './measure.js';
import { packageTexts } from './package-texts.js';
import { HOST, SERIAL } from './traffic.js';

const VISITORS = 200;

function browserHeaders(visitor: number): Record<string, string> {
  const token = (salt: number): string => ((visitor + 1) * 2_654_435_761 * salt).toString(36).repeat(3);
  return {
    accept: 'text/html,application/xhtml+xml,application/xml;q=0.9,image/avif,image/webp,*/*;q=0.8',
    'accept-encoding': 'gzip, deflate, br, zstd',
    'accept-language': 'en-GB,en;q=0.9,de;q=0.8',
    'sec-ch-ua': `"Chromium";v="${125 + (visitor % 8)}", "Not?A_Brand";v="99"`,
    'sec-ch-ua-mobile': '?0',
    'sec-ch-ua-platform': '"Windows"',
    'sec-fetch-dest': 'document',
    'sec-fetch-mode': 'navigate',
    'sec-fetch-site': 'same-origin',
    'upgrade-insecure-requests': '1',
    cookie: `session=${token(3)}; _ga=GA1.1.${visitor}.1700000000; consent=%7B%22ads%22%3Afalse%7D; csrf=${token(7)}`,
  };
}

/** About 10 KB, in the shape of a code host's event. */
function webhook(sentences: string[]): object {
  const links = (base: string, names: string[]): object =>
    Object.fromEntries(names.map((name) => [`${name}_url`, `https://api.code.example/${base}/${name}{/id}`]));
  const person = (login: string): object => ({
    ...{ login, id: 5830, email: `${login}@mail.example`, site_admin: false },
    ...links(`users/${login}`, ['avatar', 'followers', 'gists', 'repos']),
  });
  const commits = sentences.map((message, at) => ({
    ...{ id: `${at}f3a9c1d${SERIAL}`, message, timestamp: '2026-05-04T10:11:12Z', modified: [`src/part${at}.ts`] },
    ...{ author: person('ann'), committer: person('bob') },
  }));
  const repository = { name: 'shop', ...links('repos/ann/shop', ['tags', 'hooks', 'issues', 'pulls', 'labels']) };
  return { ref: 'refs/heads/main', repository, commits };
}

/** Four in five are browsers' requests. The rest are webhooks, forum posts in HTML and issues in Markdown, no two alike. */
export function mixed(pages: EventInput[]): EventInput[] {
  const random = seeded(3);
  const texts = packageTexts();
  const text = (): string => texts[Math.floor(random() * texts.length)] as string;
  const sentence = (): string => /[A-Z][a-z]+ [\w ,'()-]{20,90}/.exec(text())?.[0] ?? 'Mend a test';
  const bodies: (() => [url: string, type: string, body: string])[] = [
    () => ['/hooks', 'application/json', JSON.stringify(webhook(Array.from({ length: 9 }, sentence)))],
    () => [
      '/forum/reply',
      'application/x-www-form-urlencoded',
      `${new URLSearchParams({ topic: '81', post: marked.parse(text().slice(0, 1200), { async: false }) })}+${SERIAL}`,
    ],
    () => ['/issues', 'application/json', JSON.stringify({ title: sentence(), body: `${text()} ${SERIAL}` })],
  ];
  return Array.from({ length: 1000 }, (_, at) => {
    const page = pages[at % pages.length] as EventInput;
    const headers = { ...page.headers, ...browserHeaders(Math.floor(random() * VISITORS)) };
    if (at % 5 < 4) return { ...page, headers };
    const [url, type, body] = (bodies[at % bodies.length] as (typeof bodies)[number])();
    const own = url === '/hooks' ? { host: HOST, 'user-agent': 'Code-Hookshot/1f3a' } : headers;
    return { method: 'POST', url, ip: page.ip, headers: { ...own, 'content-type': type }, body };
  });
}
