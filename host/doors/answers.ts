import { type ServerResponse, STATUS_CODES } from 'node:http';
import type { Exchange } from '../judge/exchange.js';
import type { Verdict } from '../judge/types.js';

const MAX_TAGS_LENGTH = 1024;

const EXPLANATIONS: Record<number, string> = {
  400: 'This request is malformed.',
  403: 'This request was blocked.',
  413: 'This request was refused, because its body could not be inspected whole.',
  500: 'This request could not be handled.',
  502: 'The server behind this proxy did not answer properly.',
  503: 'This server is overloaded. Try again shortly.',
  504: 'The server behind this proxy did not answer in time.',
};

export interface Page {
  status: number;
  headers: Record<string, string>;
  body: string;
}

/** Our own answer to a visitor. It holds nothing from the request, and no hint of which detection spoke. */
export function page(status: number, exchange?: Exchange): Page {
  const id = exchange?.event.id;
  const title = `${status} ${STATUS_CODES[status]}`;
  const lines = [EXPLANATIONS[status], ...(id ? [`Request id: ${id}`] : [])];
  const isHtml = exchange?.event.headers.get('accept')?.includes('text/html');
  const body = isHtml
    ? `<!doctype html><html lang="en"><meta name="viewport" content="width=device-width"><title>${title}</title>` +
      `<body style="font:1rem/1.5 system-ui;max-width:36rem;margin:15vh auto;padding:1rem"><h1>${title}</h1><p>${lines.join('<p>')}\n`
    : `${title}\n${lines.join('\n')}\n`;
  const headers: Page['headers'] = {
    'content-type': `text/${isHtml ? 'html' : 'plain'}; charset=utf-8`,
    'content-length': String(body.length),
    'cache-control': 'no-store',
  };
  if (id) headers['credence-request-id'] = id;
  if (status === 503) headers['retry-after'] = '1';
  return { status, headers, body };
}

export function sendPage(response: ServerResponse, { status, headers, body }: Page): void {
  response.writeHead(status, STATUS_CODES[status], headers).end(body);
}

/** CGI-style servers read `Credence_Outcome` as the same header. */
export function isVerdictHeader(lowerCaseName: string): boolean {
  return lowerCaseName.startsWith('credence-') || lowerCaseName.startsWith('credence_');
}

function tagList(tags: string[]): string {
  let list = '';
  for (const tag of tags) {
    const safe = tag.toWellFormed().replace(/[^\w:./-]+/g, encodeURIComponent);
    if (list.length + safe.length < MAX_TAGS_LENGTH) list += list ? `,${safe}` : safe;
  }
  return list;
}

/** What the origin is told, as names and values in turn. All are always sent, so that each replaces a forged copy. */
export function verdictHeaders({ id, outcome, score, tags }: Verdict): string[] {
  const rounded = String(Math.round(score * 1e4) / 1e4);
  return [
    'Credence-Outcome',
    outcome,
    'Credence-Score',
    rounded,
    'Credence-Tags',
    tagList(tags),
    'Credence-Request-Id',
    id,
  ];
}
