// Who may be banned, and which refusals count towards that. A ban must not be a weapon.
import { rangeMatcher } from '../base/address.js';
import { BUILTIN } from '../config/builtins.js';
import type { Policy } from '../config/schema.js';
import type { ClientRules } from '../request/client.js';
import { isCrossSite } from '../request/cross-site.js';
import type { Event } from '../request/event.js';
import { TriggerIndex } from '../triggers/triggers.js';
import { type ActivePlugin, enabledDetections, type Planner } from './plan.js';
import type { Verdict } from './types.js';
import { verdictOf } from './verdict.js';

/** A browser fetches these by itself, also for what a stranger has put in a comment on this very site. */
const EMBEDDED = /^(?:image|audio|video|track|i?frame|embed|object|style|font|script)$/;

const LOOPBACK = /^(?:localhost|127\.[\d.]+|\[::1\])(?::|$)/;

/** Whether a stranger may have made the client's browser send this. */
function mayBeForced(event: Event): boolean {
  const { headers, scheme, method } = event;
  if (headers.has('sec-fetch-site'))
    return isCrossSite(event) || EMBEDDED.test(headers.get('sec-fetch-dest') ?? '') || headers.has('sec-purpose');
  const namesSource = headers.has('origin') || headers.has('referer');
  if (namesSource && isCrossSite(event)) return true;
  // Without those headers, a browser's GET may be any page's image. But scanners too say that they are browsers. A real
  // one names a language, and unless it is old, it sends those headers to every secure site.
  const isBrowser = /^Mozilla\//.test(headers.get('user-agent') ?? '') && headers.has('accept-language');
  const isSecure = scheme === 'https' || LOOPBACK.test(headers.get('host') ?? '');
  return (method === 'GET' || method === 'HEAD') && isBrowser && (namesSource || !isSecure);
}

/** Tells whether an event's client is a trusted proxy, or on an allow list, whatever the route. */
export function exemptions(
  allow: string[],
  client: ClientRules,
  plugins: ActivePlugin[],
  planner: Planner,
): (event: Event) => boolean {
  const isAllowed = rangeMatcher(allow);
  const lists = plugins
    .filter(({ settings }) => settings.path === `${BUILTIN}traffic`)
    .flatMap(enabledDetections)
    .flatMap(({ name, triggers }) => (name === 'allow-list' ? { owner: name, triggers } : []));
  const listed = new TriggerIndex(lists, 'decide', planner);
  return (event) => client.trusts(event.ip) || isAllowed(event.ip ?? '') || listed.fired(event).length > 0;
}

/** Whether the client brought this refusal on itself, by what it chose to send. */
export function isOffence(event: Event, verdict: Verdict, policy: Policy): boolean {
  // With a status, the origin has answered, and it is the answer that was refused.
  if (!verdict.blocked || event.status !== undefined) return false;
  if (mayBeForced(event)) return false;
  const own = verdict.votes.filter(({ error, retryAfter }) => error === undefined && !retryAfter);
  const kept = verdict.votes.map((vote) => (own.includes(vote) ? vote : { ...vote, weight: 0, retryAfter: undefined }));
  return verdictOf(event, kept, kept, policy).outcome === 'restricted';
}
