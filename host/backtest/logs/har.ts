import { isTable } from '../../config/documents.js';
import { NOT_UTF8, type Reading, reading, responseOf } from './entry.js';

export function isHar(start: string): boolean {
  return /^[\s\ufeff]*\{\s*(?:"\w+"\s*:\s*"[^"]*"\s*,\s*)*"log"\s*:\s*\{/.test(start);
}

function pairs(list: unknown): [string, string][] {
  return (Array.isArray(list) ? list : [])
    .filter(isTable)
    .map(({ name, value }) => [String(name), String(value ?? '')]);
}

export function readHarEntry(entry: unknown): Reading {
  if (!isTable(entry) || !isTable(entry.request) || typeof entry.request.url !== 'string')
    return 'it has no request.url';
  const { method, url, postData } = entry.request;
  if (!/^(?:(?:https?|wss?):\/)?\//i.test(url)) return 'its URL is not one that a server would get';
  const headers = pairs(entry.request.headers).filter(([name]) => !name.startsWith(':'));
  let body: string | undefined;
  if (isTable(postData)) {
    body =
      typeof postData.text === 'string' && postData.text
        ? postData.text
        : new URLSearchParams(pairs(postData.params)).toString();
    const isTyped = headers.some(([name]) => name.toLowerCase() === 'content-type');
    if (!isTyped && body && postData.mimeType) headers.push(['content-type', String(postData.mimeType)]);
  }
  const response = isTable(entry.response)
    ? responseOf(entry.response.status, pairs(entry.response.headers))
    : undefined;
  const event = { method: method as string, url: url.replace(/#.*/s, ''), headers, body: body || undefined, response };
  const result = reading(event, entry.startedDateTime, undefined);
  return typeof result !== 'string' && JSON.stringify(event).includes('\ufffd')
    ? { ...result, warning: NOT_UTF8 }
    : result;
}
