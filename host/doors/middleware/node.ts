import '../../system/unbundled.js';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { engineOf } from '../../host.js';
import type { Verdict } from '../../judge/types.js';
import type { Host } from '../../types.js';
import { page } from '../answers/page.js';
import { failed } from '../answers/refusal.js';
import { sendPage } from '../answers/send.js';
import { admitMessage } from './message.js';

declare module 'http' {
  interface IncomingMessage {
    /** The verdict, once the middleware has run. */
    credence?: Verdict;
  }
}

export interface Options<Request, Response> {
  /** Answers a refused request. `status` is what the default page would have. A challenge does not come here. */
  onBlock?(request: Request, response: Response, verdict: Verdict, status: number): unknown;
}

/**
 * Middleware for node:http, Connect and Express. The body is left for the app to read.
 *
 * @example app.use(credence(await createHost('credence.toml')));
 */
export function credence<
  Request extends IncomingMessage = IncomingMessage,
  Response extends ServerResponse = ServerResponse,
>(
  host: Host,
  { onBlock }: Options<Request, Response> = {},
): (request: Request, response: Response, next: (error?: unknown) => void) => void {
  const engine = engineOf(host);
  async function passes(request: Request, response: Response): Promise<boolean> {
    const { exchange, verdict, refusal } = await admitMessage(engine, request, response);
    request.credence = verdict;
    if (!refusal) return true;
    if (onBlock && !refusal.challenge) await onBlock(request, response, verdict, refusal.status);
    else sendPage(response, page(refusal, exchange));
    return false;
  }
  return function credenceMiddleware(request, response, next) {
    passes(request, response).then(
      (passed) => passed && next(),
      (error) => {
        // A plain node:http callback takes no error, and would serve the request as if it had passed.
        if (next.length > 0) return next(error);
        engine.log.write('error', 'a request could not be judged', { error: String(error) });
        if (response.headersSent) response.destroy();
        else sendPage(response, page(failed('internal')));
      },
    );
  };
}
