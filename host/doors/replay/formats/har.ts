import { JSONParser } from '@streamparser/json';
import { isTable } from '../../../config/documents.js';
import { NOT_UTF8, type Reading, reading, responseOf } from './entry.js';

/** An entry holds its response's content, and is in memory whole while it is parsed. */
const MAX_ENTRY_CHARACTERS = 128 << 20;

export function isHar(start: string): boolean {
  return /^[\s\ufeff]*\{\s*(?:"\w+"\s*:\s*"[^"]*"\s*,\s*)*"log"\s*:\s*\{/.test(start);
}

function pairs(list: unknown): [string, string][] {
  return (Array.isArray(list) ? list : [])
    .filter(isTable)
    .map(({ name, value }) => [String(name), String(value ?? '')]);
}

function readEntry(entry: unknown): Reading {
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

/** Streams the entries of a HAR file, in batches. */
export async function* readHar(text: AsyncIterable<string>): AsyncGenerator<Reading[]> {
  const parser = new JSONParser({ paths: ['$.log.entries.*'], keepStack: false, stringBufferSize: 65_536 });
  const batch: Reading[] = [];
  let sinceEntry = 0;
  let isFirst = true;
  parser.onValue = ({ value }) => {
    sinceEntry = 0;
    batch.push(readEntry(value));
  };
  for await (const chunk of text) {
    sinceEntry += chunk.length;
    if (sinceEntry > MAX_ENTRY_CHARACTERS)
      throw new Error('an entry is larger than 128 MiB. Export the HAR without content');
    try {
      parser.write(isFirst ? chunk.replace(/^\ufeff+/, '') : chunk);
      isFirst &&= chunk === '';
    } catch {
      // What follows a whole document, such as the end-of-file mark of DOS, loses nothing.
      if (!parser.isEnded) throw new Error('the JSON is broken after this entry');
      return;
    } finally {
      yield batch.splice(0);
    }
  }
  if (!parser.isEnded) throw new Error('the file is cut off after this entry');
}
