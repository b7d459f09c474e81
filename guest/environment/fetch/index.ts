// fetch over the contract, with the grants and limits of `http`.
import { io } from '../../services.js';
import { named, provide, servicesFor } from '../connection.js';
import { Headers } from './headers.js';
import { take } from './message.js';
import { Request, type RequestInit } from './request.js';
import { REDIRECTS, Response, responseWith, WITHOUT_BODY } from './response.js';

async function fetch(input: unknown, init?: Partial<RequestInit>): Promise<Response> {
  const request = new Request(input, init);
  const { method, url, redirect, signal } = request;
  signal.throwIfAborted();
  const { imports } = servicesFor('fetch');
  const content = take(request);
  const [body, bytes] = typeof content === 'string' ? [content] : [undefined, content];
  const sent = { method, url, headers: [...request.headers], body };
  const answer = io('http', () => imports.fetch.send(sent, bytes, redirect === 'follow'), TypeError);
  const { response, statusText, redirectedTo } = answer;
  const { status, headers } = response;
  if (redirect === 'error' && REDIRECTS.includes(status)) throw new TypeError('the answer is a redirect');
  const hasBody = method !== 'HEAD' && !WITHOUT_BODY.includes(status);
  return responseWith(
    {
      type: 'basic',
      status,
      statusText,
      url: (redirectedTo ?? url).replace(/#.*/, ''),
      redirected: Boolean(redirectedTo),
    },
    headers,
    hasBody ? (answer.bytes ?? response.body) : undefined,
  );
}

provide({ fetch, ...named({ Headers, Request, Response }) });
