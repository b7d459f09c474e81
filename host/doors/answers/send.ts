import type { ServerResponse } from 'node:http';
import { type Page, TITLES } from './page.js';

export function sendPage(response: ServerResponse, { status, headers, body }: Page): void {
  // HTTP/2 has no status text. In HTTP/1, one from an earlier attempt at a head would stay.
  if (response.req.httpVersionMajor < 2) response.statusMessage = TITLES[status] ?? '';
  response.writeHead(status, headers).end(body);
}
