// The life of a request through the proxy, from top to bottom.
import { messageOf } from '../../base/errors.js';
import type { Logger } from '../../base/logger.js';
import type { Exchange } from '../../judge/exchange.js';
import type { Judge } from '../../judge/judge.js';
import { endOfTurn } from '../../transport/turn.js';
import { admit } from '../admit.js';
import { page } from '../answers/page.js';
import { blocked, type Failure, failed, type Refusal } from '../answers/refusal.js';
import { Answer } from './answer.js';
import { requestHeaders } from './headers.js';
import type { Origins } from './origins.js';
import type { Outgoing, Visit } from './types.js';

const TIMEOUTS = ['UND_ERR_HEADERS_TIMEOUT', 'UND_ERR_CONNECT_TIMEOUT', 'UND_ERR_BODY_TIMEOUT'];
/** How a kept-alive connection fails when the origin closes it just as we send. */
const CLOSED_UNDER_US = ['UND_ERR_SOCKET', 'ECONNRESET', 'EPIPE'];
const SAFE_METHODS = ['GET', 'HEAD', 'OPTIONS'];
const CERTIFICATE_ERROR = /CERT|SIGNATURE|ISSUER/;
const CERTIFICATE_REMEDY = "Give the certificate's name and its authority in upstream_tls";

/** Never rejects. */
export async function carry(visit: Visit, judge: Judge, origins: Origins): Promise<void> {
  let exchange: Exchange | undefined;
  let answer: Answer | undefined;
  const refuse = (refusal: Refusal): void => visit.sendPage(page(refusal, exchange));
  try {
    // 1. Check the head, wait for the start of the body, and run enrich and decide.
    await endOfTurn();
    const admission = await admit(judge, visit.head, visit.body);
    exchange = admission.exchange;
    if (admission.refusal) return refuse(admission.refusal);

    // 2. Choose the origin, and the connection to it.
    const origin = origins.choose(exchange.event);
    if (!origin) return refuse(failed('no_origin', exchange));
    const { sender, body, upgrade } = await visit.route(origin, exchange);
    if (visit.isGone) return;

    // 3. Send it the request, with a head that we write ourselves, and wait for the head of its answer.
    const { method = 'GET', url: path = '/' } = visit.head;
    const headers = requestHeaders(visit.rawHeaders, exchange, admission.verdict);
    const request: Outgoing = { method, path, headers, body, upgrade, servername: 'origin' };
    answer = await Answer.to(request, sender, visit);
    await endOfTurn();
    if (mayRetry(request, answer) && !visit.isGone) answer = await Answer.to(request, sender, visit);
    if (!answer.head) {
      if (visit.isGone) return;
      const refusal = failed(noteFailure(answer, exchange, judge.log), exchange);
      exchange.event.status = refusal.status;
      return refuse(refusal);
    }

    // 4. Run decide-response, on the start of the body too if a detection reads that. The verdict is then final.
    const { head } = answer;
    const verdict = await (exchange.readsResponse ? answer.judge(exchange, head) : exchange.respond(head.status));
    if (verdict.blocked) return refuse(blocked(exchange, verdict));
    exchange.finish();

    // 5. Pass the answer on.
    if (visit.isGone) return;
    await answer.passTo(visit, head);
    if (!answer.error || visit.isGone) return;
    noteFailure(answer, exchange, judge.log);
    visit.destroy();
  } catch (error) {
    judge.log.write('error', 'a request could not be handled', { error: messageOf(error) });
    visit.sendPage(page(failed('internal')));
  } finally {
    answer?.abandon();
    exchange?.finish();
  }
}

function mayRetry({ method, body }: Outgoing, { head, error }: Answer): boolean {
  return !head && !body && SAFE_METHODS.includes(method) && CLOSED_UNDER_US.includes(error?.code ?? '');
}

function noteFailure({ error }: Answer, { event }: Exchange, log: Logger): Failure {
  const code = error?.code ?? '';
  const remedy = CERTIFICATE_ERROR.test(code) ? CERTIFICATE_REMEDY : undefined;
  log.write('warn', 'the origin failed', { id: event.id, error: code || error?.name, remedy });
  if (TIMEOUTS.includes(code)) return 'slow_origin';
  return code === 'UND_ERR_INVALID_ARG' ? 'malformed' : 'bad_origin';
}
