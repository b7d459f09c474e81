import { restrict } from '../../common/decision/mass.js';
import { drive, type Maybe, type Steps, wait } from '../base/maybe.js';
import type { Platform } from '../base/platform.js';
import type { Policy, Settings } from '../config/schema.js';
import { type BodySource, bodyOf, NOT_FORWARDED, type Prefix, sentOf, unparsed } from '../request/body.js';
import { Event } from '../request/event.js';
import type { Head, HeaderMap } from '../request/head.js';
import { answersWithBody, isDocument, readResponseBody } from '../request/response-body.js';
import type { RunOptions } from './calls.js';
import { type Form, IDENTITY_LABEL, isUncredited, labelForm, readsBody, reportOf } from './forms.js';
import type { Generation } from './generation.js';
import type { Learned } from './learned.js';
import type { Plan, Slot } from './plan.js';
import type { Session } from './sessions.js';
import type { Verdict } from './types.js';
import { verdictOf } from './verdict.js';
import { Voting } from './voting.js';

/** A detection that waits for literals cannot mistake a body that has yet to come for an empty one. */
const seeksText = ({ triggers }: Slot): boolean => triggers.every((all) => all.some(({ test }) => test === 'contains'));

/** Who runs on the head alone, on the first of the body, and on more of it. */
const ROUNDS: ((slot: Slot) => boolean)[] = [
  (slot) => !slot.needsBody || (!slot.hasEffects && seeksText(slot)),
  (slot) => slot.needsBody,
  (slot) => slot.needsBody && !slot.hasEffects,
];

const UNREADABLE =
  "an answer's Content-Encoding could not be undone, so response-body was empty. Have the origin use gzip, deflate or br";

/** What an exchange asks of the judge that opened it. */
export interface ExchangeOwner {
  readonly platform: Platform;
  blind(part: 'response', warning: string): void;
  /** Runs work after the response has gone. */
  defer(work: () => Promise<void>): void;
  /** Takes a final verdict. If it is being recorded, the result says when. */
  report(exchange: Exchange, verdict: Verdict, keep: boolean | undefined): Promise<unknown> | undefined;
}

/** One event's way through the phases, all on the generation that it began with. */
export class Exchange {
  readonly event: Event;
  readonly generation: Generation;
  readonly policy: Policy;
  readonly voting: Voting;
  readonly isBanned: boolean;
  /** The latest verdict. */
  verdict: Verdict | undefined;
  /** What a learned model added to it. */
  learned: Learned | undefined;
  /** Milliseconds spent judging, without the waits for the client and the origin. */
  elapsed: number = 0;
  skipped: boolean = false;
  /** The start of the body, as the door gave it. */
  prefix: Prefix | undefined;
  readonly #owner: ExchangeOwner;
  readonly #form: Form | undefined;
  #session: Session | undefined;
  #finished: boolean = false;
  #round: number | undefined;

  constructor(owner: ExchangeOwner, generation: Generation, head: Head, runOptions: RunOptions) {
    this.#owner = owner;
    this.generation = generation;
    this.event = new Event(head, generation.client.resolve(head.peer, head.headers));
    const { plan, policy } = generation.route(this.event);
    this.#form = generation.formOf(this.event);
    if (this.#form) this.event.action = head.action ?? this.#form.action;
    if (plan.readsLocation) generation.locator?.label(this.event);
    this.policy = policy;
    this.isBanned = Boolean(generation.bans?.covers(this.event)) && generation.mayBan(this.event, policy);
    this.voting = new Voting(this.event, plan, runOptions, generation.exclusions.match(this.event));
  }

  get settings(): Settings {
    return this.generation.settings;
  }

  /** How many bytes of the body to pass to `decide`. It is 0 where nothing reads the body. */
  get bodyLimit(): number {
    if (this.isBanned) return 0;
    return this.voting.plan.readsBody || readsBody(this.#form) ? this.settings.inspect.body_kb * 1024 : 0;
  }

  /** Whether `respond` has anything to do with the response's headers. */
  get readsResponse(): boolean {
    const { byPhase } = this.voting.plan;
    const { shadows, sessions } = this.generation;
    return Boolean(byPhase['decide-response'] ?? byPhase.feedback ?? sessions) || shadows.length > 0;
  }

  /** Whether `respond` may ask for the response's body, so that a door must be able to hold it. */
  get readsResponseBody(): boolean {
    return !this.skipped && this.voting.plan.responseReaders !== undefined;
  }

  /** Runs enrich and decide. Leave `body` out if the request has none. */
  decide(body?: Prefix): Maybe<Verdict> {
    if (this.isBanned) return Object.assign(this.refuse('banned'), { score: 1, decision: restrict(1) });
    return drive(this.#decide(this.bodyLimit > 0 ? body : undefined));
  }

  *#decide(body: Prefix | undefined): Steps<Verdict> {
    const start = performance.now();
    const { event, voting, generation } = this;
    if (body) yield* this.#readBody(body);
    if (this.#form) labelForm(event, this.#form, body !== undefined && body !== NOT_FORWARDED);
    if (generation.sessions) this.#session ??= yield* wait(generation.sessions.find(event));

    if (this.#round !== undefined) voting.only = ROUNDS[Math.min(this.#round++, ROUNDS.length - 1)];
    yield* wait(voting.run('enrich'));
    yield* wait(voting.run('decide'));
    voting.only = undefined;

    const verdict = this.#fuse();
    this.elapsed += performance.now() - start;
    if (verdict.outcome !== 'restricted' || event.status !== undefined) return verdict;
    yield* wait(voting.settleCounts());
    return verdict.retryAfter ? this.#fuse() : verdict;
  }

  /**
   * For a door that must answer before the body comes, and again as it grows: `decide` may then be
   * called first with no body, and later with it. Whatever has effects still runs only once.
   */
  expectBody(): void {
    this.#round = 0;
    this.event.bodySeen = 'unseen';
  }

  /** Gives a verdict with no votes, for a request that is not judged. The tag says why. */
  skip(tag: string): Verdict {
    this.verdict = { ...verdictOf(this.event, [], [], this.policy), tags: [tag] };
    this.skipped = true;
    return this.verdict;
  }

  /** As `skip`, for a request that is not let through. */
  refuse(tag: string): Verdict {
    return Object.assign(this.skip(tag), { outcome: 'restricted', blocked: true } as const);
  }

  /** Runs decide-response. Leave `body` out if the response has none. */
  respond(status: number, headers?: HeaderMap, body?: BodySource): Maybe<Verdict> {
    return drive(this.#respond(status, headers, body));
  }

  *#respond(status: number, headers: HeaderMap | undefined, body: BodySource | undefined): Steps<Verdict> {
    const { event, voting, generation } = this;
    event.status = status;
    event.responseHeaders = headers;
    voting.views.refresh();
    const report = this.#form && reportOf(this.#form, status);
    if (report && !isUncredited(report, event.labels.get(IDENTITY_LABEL))) event.labels.set('report', report);
    // The browser's next request follows at once, so a session is stored before the answer goes out.
    if (generation.sessions) yield* wait(generation.sessions.learn(event, this.#session));
    if (body && headers && this.readsResponseBody && answersWithBody(event.method, status))
      yield* this.#readResponseBody(body, headers);
    if (this.skipped || !voting.plan.byPhase['decide-response']) return this.verdict as Verdict;

    const start = performance.now();
    if (yield* wait(voting.run('decide-response'))) {
      this.#fuse();
      this.elapsed += performance.now() - start;
    }
    return this.verdict as Verdict;
  }

  /**
   * Reports the final verdict, and runs feedback and shadows off the response's path. A second call does
   * nothing. `keep` overrides the record's sampling. If the verdict is being recorded, the result says when.
   */
  finish(keep?: boolean): Promise<unknown> | undefined {
    const { verdict, voting, generation } = this;
    if (this.#finished || !verdict) return undefined;
    this.#finished = true;
    if (!this.skipped && (voting.mayRun('feedback') || generation.shadows.length > 0)) {
      this.#owner.defer(() => this.#afterwards(verdict));
    }
    return this.#owner.report(this, verdict, keep);
  }

  async #afterwards(verdict: Verdict): Promise<void> {
    const { voting, generation } = this;
    await voting.run('feedback', verdict);
    for (const shadow of generation.shadows) {
      const isLive = voting.plan.plugins.some(({ plugin }) => plugin.ref === shadow.plugin.ref);
      if (isLive) await shadow.compare(voting, verdict, this.policy, generation);
    }
  }

  *#readBody(body: Prefix): Steps<void> {
    const { event, voting, bodyLimit } = this;
    this.prefix = body;
    const sent = sentOf(body, bodyLimit);
    const needsValues =
      voting.plan.parsesBody || this.#form || voting.views.exclusions.length + this.generation.shadows.length > 0;
    const read = sent && !needsValues ? unparsed(sent) : bodyOf(body, event, bodyLimit, this.#owner.platform);
    event.setBody(yield* wait(read), sent);
    voting.views.refresh();
  }

  /** It waits only for a document, and only if a detection that reads it can still be called. */
  *#readResponseBody(body: BodySource, headers: HeaderMap): Steps<void> {
    const { event, voting, settings } = this;
    const { slots, triggers } = voting.plan.responseReaders as NonNullable<Plan['responseReaders']>;
    const isWanted =
      isDocument(headers) && triggers.fired(event).some((at) => voting.views.of((slots[at] as Slot).owner));
    event.responseBody = { isTruncated: true };
    if (isWanted) {
      const [cap, totalMs] = [settings.inspect.response_kb * 1024, settings.inspect.response_timeout_ms];
      const prefix = yield* wait(body({ bytes: cap + 1, totalMs, pauseMs: totalMs }));
      event.responseBody = yield* wait(readResponseBody(prefix, headers, cap, this.#owner.platform));
      if (event.responseBody.isUnreadable) this.#owner.blind('response', UNREADABLE);
    }
    voting.views.refresh();
  }

  #fuse(): Verdict {
    const { event, voting, policy } = this;
    this.learned = this.generation.models.get(event.action)?.judge(voting.cast.values(), event.labels, policy);
    const votes = this.learned ? [...voting.votes(), ...this.learned.votes] : voting.votes();
    this.verdict = verdictOf(event, votes, this.learned ? votes : voting.cast.values(), policy);
    return this.verdict;
  }
}
