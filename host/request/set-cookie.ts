import { percentDecode } from '../../common/text/decode.js';

export interface SetCookie {
  name: string;
  value: string;
  /** In milliseconds since 1970. It is past for a cookie that is being deleted, and Infinity if the browser decides. */
  expires: number;
  domain?: string;
}

/** One spelling for a cookie's value, as the origin sets it and as a client sends it back. */
export function cookieValue(text: string): string {
  return percentDecode(text.trim().replace(/^"(.*)"$/s, '$1')).trim();
}

export function parseSetCookie(line: string, now: number): SetCookie {
  const [[name, value] = ['', ''], ...rest] = line.split(';').map((pair): [string, string] => {
    const equals = pair.includes('=') ? pair.indexOf('=') : pair.length;
    return [pair.slice(0, equals).trim(), pair.slice(equals + 1).trim()];
  });
  const attributes = new Map(rest.map(([key, text]) => [key.toLowerCase(), text]));
  const ends = [
    now + 1000 * Number.parseInt(attributes.get('max-age') ?? '', 10),
    Date.parse(attributes.get('expires') ?? ''),
  ];
  return {
    name,
    value: cookieValue(value),
    expires: cookieValue(value) === '' ? 0 : (ends.find((time) => !Number.isNaN(time)) ?? Infinity),
    domain: attributes.get('domain')?.toLowerCase().replace(/^\./, '') || undefined,
  };
}
