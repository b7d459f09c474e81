import * as solver from '#solver';
import type { Settings } from '../../config/schema.js';
import type { ChallengeStep, Puzzle } from '../../judge/challenge.js';
import type { HeaderMap } from '../../request/head.js';
import type { Refusal } from './refusal.js';

const MESSAGES: Record<Refusal['reason'], string> = {
  restricted: 'This request was blocked.',
  rate_limited: 'This request was blocked, because there were too many. Try again later.',
  partial_body: 'This request was refused, because its body could not be inspected whole.',
  overloaded: 'This server is overloaded. Try again shortly.',
  challenge: 'This request is part of a check of your browser.',
  malformed: 'This request is malformed.',
  head_too_large: 'This request has too many headers, or too long ones.',
  no_origin: 'There is no site at this address.',
  internal: 'This request could not be handled.',
  bad_origin: 'The server behind this proxy did not answer properly.',
  slow_origin: 'The server behind this proxy did not answer in time.',
};

export const TITLES: Record<number, string> = {
  400: 'Bad Request',
  401: 'Unauthorized',
  403: 'Forbidden',
  404: 'Not Found',
  406: 'Not Acceptable',
  410: 'Gone',
  413: 'Payload Too Large',
  429: 'Too Many Requests',
  431: 'Request Header Fields Too Large',
  500: 'Internal Server Error',
  502: 'Bad Gateway',
  503: 'Service Unavailable',
  504: 'Gateway Timeout',
};

export interface Page {
  status: number;
  headers: Record<string, string>;
  body: string;
}

/** Whom a page is for. An exchange is one. */
export interface Visitor {
  settings: Pick<Settings, 'page' | 'answers'>;
  event: { headers: HeaderMap };
}

const HTML = 'text/html; charset=utf-8';

const htmlOf = (title: string, content: string, attributes: string = ''): string =>
  '<!doctype html><html lang="en"><meta name="viewport" content="width=device-width">' +
  `<meta name="color-scheme" content="light dark"><title>${title}</title>` +
  `<body style="font:1rem/1.5 system-ui;max-width:36rem;margin:15vh auto;padding:1rem"${attributes}>` +
  `<h1>${title}</h1>${content}\n`;

const escaped = (text: unknown): string => String(text).replace(/[<>&"']/g, (mark) => `&#${mark.charCodeAt(0)};`);

function challengePage({ puzzle, isCrossSite }: Puzzle, id: string): string {
  const content = `<div role="status">
<noscript><p>This site checks your browser with a short calculation, which needs JavaScript. Turn it on for this site, and reload the page.</noscript>
<p data-state="working" hidden>This takes a moment, and then you will go on to the page that you asked for.<br><progress aria-label="Checking" style="width:100%"></progress>
<p data-state="confirm" hidden>The check is done. Another site sent you here, so go on only if you meant to open this page.<br><br><button style="font:inherit">Go on</button>
<p data-state="cookies" hidden>This site needs one cookie to remember the check. Allow cookies for this site, and reload the page.
<p data-state="stuck" hidden>The check could not be completed. Your cookies may be getting lost, or your address may keep changing, as with some VPNs. If this goes on, tell the site's owner the id below.<br><br><button style="font:inherit">Try again</button>
</div><p><small>Request id: ${escaped(id)}</small><script>${solver.text}</script>`;
  return htmlOf(
    'Checking your browser',
    content,
    ` data-puzzle="${escaped(puzzle)}"${isCrossSite ? ' data-cross-site' : ''}`,
  );
}

function challengeHeaders(step: ChallengeStep): Page['headers'] {
  if ('proved' in step)
    return {
      'credence-challenge': step.proved ? 'passed' : 'failed',
      ...(step.cookie && { 'set-cookie': step.cookie }),
    };
  const policy = `default-src 'none'; script-src 'sha256-${solver.hash}'; connect-src 'self'; style-src 'unsafe-inline'; frame-ancestors 'none'`;
  return { 'credence-challenge': 'required', 'content-security-policy': policy };
}

/** Lets a page of an allowed origin read the refusal. */
function corsHeaders({ settings, event }: Visitor): Page['headers'] {
  const allowed = settings.answers.allow_origins;
  const origin = allowed.find((one) => one === event.headers.get('origin')) ?? allowed.find((one) => one === '*');
  if (!origin) return {};
  return {
    'access-control-allow-origin': origin,
    'access-control-expose-headers': 'Retry-After, Credence-Request-Id',
    ...(origin !== '*' && { 'access-control-allow-credentials': 'true', vary: 'Origin' }),
  };
}

function contentOf({ reason, status, id, retryAfter, challenge }: Refusal, visitor?: Visitor): [type: string, string] {
  if (challenge && 'puzzle' in challenge) return [HTML, challengePage(challenge, id ?? '')];
  const accept = visitor?.event.headers.get('accept') ?? '';
  const [title, message] = [`${status} ${TITLES[status]}`, MESSAGES[reason]];
  const lines = [message, ...(id ? [`Request id: ${id}`] : [])];
  if (accept.includes('text/html')) {
    const values: Record<string, unknown> = { status, title, message, id, retry_after: retryAfter };
    const own = visitor?.settings.page?.replace(/\{\{\s*(status|title|message|id|retry_after)\s*\}\}/g, (_, name) =>
      escaped(values[name] ?? ''),
    );
    return [HTML, own ?? htmlOf(title, lines.map((line) => `<p>${escaped(line)}`).join(''))];
  }
  if (/[/+]json\b/.test(accept))
    return ['application/json', `${JSON.stringify({ error: reason, status, message, id, retry_after: retryAfter })}\n`];
  return ['text/plain; charset=utf-8', `${title}\n${lines.join('\n')}\n`];
}

/** Our own answer to a visitor. It repeats nothing of the request, and no hint of which detection spoke. */
export function page(refusal: Refusal, visitor?: Visitor): Page {
  const { status, id, retryAfter, challenge } = refusal;
  const [type, body] = contentOf(refusal, visitor);
  const headers: Page['headers'] = {
    'content-type': type,
    'content-length': String(new TextEncoder().encode(body).length),
    'cache-control': 'no-store',
    ...(challenge ? challengeHeaders(challenge) : visitor && corsHeaders(visitor)),
  };
  if (id) headers['credence-request-id'] = id;
  if (retryAfter) headers['retry-after'] = String(retryAfter);
  return { status, headers, body };
}
