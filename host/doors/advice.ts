// What the doors have in common that only advise a proxy: they see no answer, and most can remove no header.
import type { Judge } from '../judge/judge.js';
import type { BodySource } from '../request/body.js';
import type { Head } from '../request/head.js';
import { type Admission, admitOpened, receive } from './admit.js';
import { forgedLabels } from './origin-headers.js';

const NO_ANSWER =
  "a detection reads response-body, and this door never sees the origin's answer. Use [proxy], middleware or Envoy's ext_proc";
const DISGUISED =
  'a request was refused for a header that an app could take for one of [label_headers]. Have the proxy remove such headers before it asks';

/** The proxy's config replaces a header by its exact name. */
function hasDisguisedLabel({ generation: { settings } }: Judge, { headers }: Head): boolean {
  const isExact = (name: string): boolean =>
    Object.values(settings.label_headers).some((one) => one.toLowerCase() === name);
  return !forgedLabels(settings, headers).every(isExact);
}

/** Judges a request, and finishes its exchange. `canRemove` says whether the proxy removes the headers that we name. */
export async function advise(
  judge: Judge,
  head: Head,
  body: BodySource | undefined,
  canRemove: boolean,
): Promise<Admission> {
  const isDisguised = !canRemove && hasDisguisedLabel(judge, head);
  if (isDisguised) judge.warnOnce(DISGUISED);
  const received = receive(judge, head, isDisguised ? 'malformed' : undefined);
  const admission = received.verdict ? received : await admitOpened(judge, received.exchange, body);
  if (!admission.refusal && admission.exchange.readsResponseBody) judge.blind('response', NO_ANSWER);
  admission.exchange.finish();
  return admission;
}
