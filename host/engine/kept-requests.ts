import { LRUCache } from 'lru-cache';
import type { Platform } from '../base/platform.js';
import type { Exchange } from '../judge/exchange.js';
import type { Exclusions } from '../judge/exclusions.js';
import type { Generation } from '../judge/generation.js';
import type { Slot } from '../judge/plan.js';
import type { Vote } from '../judge/types.js';
import { Voting } from '../judge/voting.js';
import { bodyOf, type Prefix, sentOf } from '../request/body.js';
import { Event } from '../request/event.js';
import type { Head } from '../request/head.js';
import { MemoryState } from '../store/memory.js';

const MAX_BYTES = 16 << 20;
const KEEP_MS = 86_400_000;

interface Kept {
  head: Head;
  ip: string | undefined;
  prefix: Prefix | undefined;
  response: Pick<Event, 'status' | 'responseHeaders'>;
}

function sizeOf({ head, prefix, response }: Kept): number {
  const texts = [
    head.url ?? '',
    ...[...head.headers, ...(head.labels ?? []), ...(response.responseHeaders ?? [])].flat(),
  ];
  return texts.reduce((size, text) => size + 2 * text.length + 32, 512 + (prefix?.bytes.length ?? 0));
}

const callsOut = ({ detection }: Slot): boolean => detection.capabilities.http.length > 0;

/** The latest flagged requests, whole, so that an exclusion can be tried on them. They hold secrets, and stay in memory. */
export class KeptRequests {
  readonly #requests = new LRUCache<string, Kept>({ maxSize: MAX_BYTES, sizeCalculation: sizeOf, ttl: KEEP_MS });

  add({ event, prefix, bodyLimit }: Exchange): void {
    this.#requests.set(event.id, {
      head: { ...event.head, action: event.action, labels: event.labels },
      ip: event.ip,
      response: { status: event.status, responseHeaders: event.responseHeaders },
      prefix: prefix && { ...prefix, bytes: new Uint8Array(prefix.bytes.subarray(0, bodyLimit + 1)) },
    });
  }

  has(id: string): boolean {
    return this.#requests.has(id);
  }

  /**
   * Its votes under these exclusions. It changes no state and calls no host. So the silence of a detection that has
   * either proves nothing, and is left out.
   */
  async judgeAgain(
    id: string,
    exclusions: Exclusions,
    generation: Generation,
    platform: Platform,
  ): Promise<Vote[] | undefined> {
    const kept = this.#requests.get(id);
    if (!kept) return undefined;
    const event = new Event({ ...kept.head, labels: new Map(kept.head.labels) }, kept.ip, id);
    const cap = generation.settings.inspect.body_kb * 1024;
    if (kept.prefix) event.setBody(await bodyOf(kept.prefix, event, cap, platform), sentOf(kept.prefix, cap));
    const { plan } = generation.route(event);
    const voting = new Voting(
      event,
      plan,
      { state: new MemoryState(), trial: true, cache: false },
      exclusions.match(event),
    );
    voting.only = (slot) => !callsOut(slot);
    await voting.run('enrich');
    await voting.run('decide');
    Object.assign(event, kept.response);
    voting.views.refresh();
    if (event.status !== undefined) await voting.run('decide-response');
    const slots = new Set(Object.values(plan.byPhase).flatMap((phasePlan) => phasePlan?.slots ?? []));
    return [...slots].flatMap((slot) => voting.cast.get(slot) ?? (slot.hasEffects ? [] : slot.abstention));
  }
}
