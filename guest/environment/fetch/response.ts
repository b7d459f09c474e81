import { byteString, converted, type HeadersInit, isLocked, lock } from './headers.js';
import { type Content, dictionary, give, Message, parseUrl, peek } from './message.js';

export const REDIRECTS: number[] = [301, 302, 303, 307, 308];
export const WITHOUT_BODY: number[] = [101, 204, 205, 304];

interface ResponseInit {
  status: number;
  statusText: string;
  headers: HeadersInit;
}

interface Facts {
  type: 'default' | 'basic' | 'error';
  url: string;
  redirected: boolean;
  status: number;
  statusText: string;
}

const facts = new WeakMap<Response, Facts>();
const factsOf = (response: Response): Facts => facts.get(response) as Facts;
const unsignedShort = (value: unknown): number => +(value as number) & 0xffff;

/** A response that its constructor could not make. */
export function responseWith(
  given: Partial<Facts>,
  headers?: HeadersInit,
  content?: Content,
  locks: boolean = true,
): Response {
  const response = new Response(null, { headers });
  Object.assign(factsOf(response), given);
  give(response, content);
  if (locks) lock(response.headers);
  return response;
}

export class Response extends Message {
  constructor(body: unknown = null, init?: Partial<ResponseInit> | null) {
    const { status: given = 200, statusText: text = '', headers } = dictionary(init);
    const [entries, status, statusText] = [converted(headers), unsignedShort(given), byteString([text])];
    if (status < 200 || status > 599) throw new RangeError('a status must be from 200 to 599');
    if (/[^\t -~\x80-\xff]/.test(statusText)) throw new TypeError('a statusText cannot have a control character');
    super(body, entries);
    if (body !== null && WITHOUT_BODY.includes(status)) throw new TypeError(`a ${status} cannot have a body`);
    facts.set(this, { type: 'default', url: '', redirected: false, status, statusText });
  }

  static error(): Response {
    return responseWith({ type: 'error', status: 0 });
  }

  static redirect(url: unknown, given: number = 302): Response {
    const [{ href: location }, status] = [parseUrl(url), unsignedShort(given)];
    if (!REDIRECTS.includes(status)) throw new RangeError(`a redirect's status is one of ${REDIRECTS.join(', ')}`);
    return responseWith({ status }, { location });
  }

  static json(data: unknown, init?: Partial<ResponseInit> | null): Response {
    const text = JSON.stringify(data);
    if (text === undefined) throw new TypeError('that value has no form in JSON');
    const response = new Response(new TextEncoder().encode(text), init);
    if (!response.headers.has('content-type')) response.headers.set('content-type', 'application/json');
    return response;
  }

  get type(): string {
    return factsOf(this).type;
  }

  get url(): string {
    return factsOf(this).url;
  }

  get redirected(): boolean {
    return factsOf(this).redirected;
  }

  get status(): number {
    return factsOf(this).status;
  }

  get ok(): boolean {
    return this.status >= 200 && this.status < 300;
  }

  get statusText(): string {
    return factsOf(this).statusText;
  }

  clone(): Response {
    return responseWith(factsOf(this), this.headers, peek(this), isLocked(this.headers));
  }
}
