import { withCommas } from '../base/text.js';
import type { StormKind } from './signals.js';
import type { Turn } from './storms.js';

/** Discord takes 2,000 characters. */
const MAX_LENGTH = 1900;
const MAX_QUOTED = 200;

export interface News extends Omit<Turn, 'phase'> {
  kind: StormKind | 'test';
  phase: Turn['phase'] | 'test';
  host: string;
  windowSeconds: number;
  about: Record<string, string>;
}

/**
 * Text that no chat turns into a mention, a link or markup. Only plain characters stay, and the rest are
 * percent-encoded. Chats also link a bare name, so a dot before a letter is put in brackets.
 */
export function harmless(text: string): string {
  const encoded = (character: string): string =>
    Array.from(
      new TextEncoder().encode(character),
      (byte) => `%${byte.toString(16).toUpperCase().padStart(2, '0')}`,
    ).join('');
  return text
    .replace(/[^A-Za-z\d /.,:;=?%'"_+()-]|:(?=\/\/)|(?<=[A-Za-z]):(?=\S)/gu, encoded)
    .replace(/(?<=[^\s/])\.(?=[A-Za-z%])/g, '[.]')
    .replace(/\]\(/g, ']%28')
    .slice(0, MAX_QUOTED);
}

const counted = (count: number, one: string, many: string = `${one}s`): string =>
  `${withCommas(count)} ${count === 1 ? one : many}`;

const HEADLINES: Record<News['kind'], (count: number, window: string) => [start: string, end?: string]> = {
  surge: (count, window) => [
    `${counted(count, 'request')} restricted ${window}.`,
    `the surge has ended, after ${counted(count, 'restricted request')}.`,
  ],
  ban: (count) => [`${counted(count, 'client')} banned.`, `the bans have stopped, after ${count} in all.`],
  detection: (count, window) => [
    `detections failed ${counted(count, 'time')} ${window}.`,
    `detections have stopped failing, after ${counted(count, 'failure')}.`,
  ],
  store: () => ['the store is failing.', 'the store works again.'],
  list: () => ['a list cannot be refreshed, and keeps its last good copy.', 'the lists are refreshed again.'],
  change: (count) => [`${counted(count, 'change')} made.`, `the changes have stopped, after ${count} in all.`],
  'set-aside': () => ['a change cannot apply, and is set aside.', 'no change is set aside any more.'],
  test: () => ['this is a test of an alert. Nothing is wrong.'],
};

/** One body for all: Slack shows `text`, Discord shows `content`, and a program reads `type` and `data`. */
export function bodyOf({ kind, phase, count, host, windowSeconds, about }: News): string {
  const [start, end] = HEADLINES[kind](count, `in ${windowSeconds} s`);
  const details = [...Object.entries(about).map(([name, text]) => [name, harmless(text)]), ['host', host]];
  const lines = [
    `Credence: ${phase === 'end' ? end : start}`,
    ...details.map(([name, text]) => `${name}: \`${text}\``),
  ];
  const text = lines.join('\n').slice(0, MAX_LENGTH);
  return JSON.stringify({
    type: `credence.${kind}${phase === 'end' ? '.ended' : ''}`,
    timestamp: new Date().toISOString(),
    data: { count, ...Object.fromEntries(details) },
    text,
    unfurl_links: false,
    content: text,
    allowed_mentions: { parse: [] },
  });
}
