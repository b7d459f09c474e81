import type { EventInput } from '../../host/request/types.js';

export const posted = (type: string, body: string): EventInput => ({
  method: 'POST',
  url: '/',
  headers: { 'content-type': type },
  body,
});

/** Ways to put a text into a request. */
export const places: Record<string, (text: string) => EventInput> = {
  'the query': (text) => ({ url: `/s?a=1&q=${encodeURIComponent(text)}` }),
  'a query encoded twice': (text) => ({ url: `/s?q=${encodeURIComponent(encodeURIComponent(text))}` }),
  'a form': (text) => posted('application/x-www-form-urlencoded', new URLSearchParams({ a: '1', q: text }).toString()),
  'a multipart form': (text) =>
    posted(
      'multipart/form-data; boundary="B"',
      `--B\r\nContent-Disposition: form-data; name="q"\r\n\r\n${text}\r\n--B--\r\n`,
    ),
  JSON: (text) => posted('application/json', `{"a":[{"q":${JSON.stringify(text)},"q":"later"}]}`),
  'a header': (text) => ({ url: '/', headers: { 'x-note': text } }),
  'a cookie': (text) => ({ url: '/', headers: { cookie: `a=1; q=${encodeURIComponent(text)}` } }),
};
