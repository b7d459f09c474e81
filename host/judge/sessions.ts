import { hex } from '../base/bytes.js';
import { messageOf } from '../base/errors.js';
import type { Logger } from '../base/logger.js';
import { after, type Maybe } from '../base/maybe.js';
import type { Platform } from '../base/platform.js';
import type { Settings } from '../config/schema.js';
import { isCrossSite } from '../request/cross-site.js';
import type { Event } from '../request/event.js';
import { hostsOf, Router } from '../request/routes.js';
import { cookieValue, parseSetCookie, type SetCookie } from '../request/set-cookie.js';
import type { Operation, StateStore } from '../store/store.js';
import { type Form, IDENTITY_LABEL, SESSION_LABEL } from './forms.js';
import { sharedSecret } from './shared-secret.js';

/** It starts every key. Raise it with any change to `Stored`. */
const FORMAT = 1;
const QUOTA_BYTES = 256 << 20;
const MAX_COOKIES_TRIED = 8;
/** Requests that were under way when the origin replaced a cookie still have the old one. */
const REPLACED_LASTS_MS = 60_000;
const WARN_EVERY_MS = 600_000;
const DAY_MS = 86_400_000;
/** The user of a form that has no label for one. */
const UNNAMED_USER = '(unnamed)';
/** The action of a form that ends a session. Some apps answer it with a guest's cookie, which looks like a renewal. */
const SIGN_OUT = 'sign-out';
const CLEARS_COOKIES = /"(?:cookies|\*)"/;

interface Stored {
  user: string;
  /** It ends then, however often its cookie is renewed. */
  until: number;
  /** The hosts that the sign-in named, and the cookie's domain. A session on one site is none on another. */
  hosts: string[];
  domain?: string;
}

type Cookie = Pick<SetCookie, 'name' | 'value'>;
export type Session = Stored & { cookie: Cookie };
type Step = Pick<Operation, 'name'> & Partial<Operation> & { cookie: Cookie };

const encoder = new TextEncoder();

/** Whether a request is a signed-in user's own. */
export function isSignedIn(event: Event): boolean {
  return Boolean(event.labels.get(SESSION_LABEL)) && !isCrossSite(event);
}

function isSessionOf({ session = '' }: Form, name: string): boolean {
  return session.endsWith('*') ? `cookie:${name}`.startsWith(session.slice(0, -1)) : `cookie:${name}` === session;
}

/** Whether the visitor sent this value: in any cookie, or as a field of the cookie's name, which PHP can adopt. */
function wasBrought({ name, value }: Cookie, event: Event): boolean {
  return ['header:cookie', 'query', 'body'].some((source) =>
    event
      .source(source)
      ?.values.some(
        ({ place, kind, text }) =>
          kind === 'value' &&
          (source === 'header:cookie' || place === `${source}:${name}`) &&
          cookieValue(text) === value,
      ),
  );
}

/** Remembers the session cookies that the origin issues at a sign-in, each by a keyed hash. */
export class Sessions {
  readonly #forms: Form[];
  readonly #router: Router;
  readonly #platform: Platform;
  readonly #state: StateStore;
  readonly #log: Logger;
  readonly #readSecret: () => Maybe<string | undefined>;
  readonly #warnedAt = new Map<string, number>();

  /** Undefined if no form has a `session`. */
  static of({ form }: Settings, platform: Platform, state: StateStore, log: Logger): Sessions | undefined {
    const forms = form.filter(({ session }) => session);
    return forms.length > 0 ? new Sessions(forms, platform, state, log) : undefined;
  }

  private constructor(forms: Form[], platform: Platform, state: StateStore, log: Logger) {
    this.#forms = forms;
    this.#router = new Router(forms);
    this.#platform = platform;
    this.#state = state;
    this.#log = log;
    this.#readSecret = sharedSecret(state, 'session-secret');
  }

  /** Looks up the request's cookies, and labels it with its user. */
  find(event: Event): Maybe<Session | undefined> {
    const cookies = this.#cookiesIn(event);
    if (cookies.length === 0) return undefined;
    const looks = cookies.map((cookie) => ({ name: 'get', cookie }));
    return after(this.#run(event, looks), (results) => {
      const named = hostsOf(event);
      const session = cookies
        .flatMap((cookie, at): Session[] =>
          typeof results[at] === 'string' ? [{ ...JSON.parse(results[at]), cookie }] : [],
        )
        .find(({ hosts, domain }) =>
          named.every((host) => hosts.includes(host) || (domain && `.${host}`.endsWith(`.${domain}`))),
        );
      if (session && !event.labels.has(SESSION_LABEL)) event.labels.set(SESSION_LABEL, session.user);
      return session;
    });
  }

  /** Reads the origin's answer for a session that it begins, renews or ends. `current` is what `find` gave. */
  learn(event: Event, current: Session | undefined): Maybe<unknown> {
    const lines = event.responseHeaders?.setCookies ?? [];
    const issued = lines.map((line) => parseSetCookie(line, event.time));
    if (this.#isSignOut(event)) return current && this.#run(event, [{ name: 'remove', cookie: current.cookie }]);
    const form = this.#submitted(event);
    const isSuccess = form?.success.includes(event.status ?? 0);
    const begun = form && isSuccess ? this.#begin(event, form, issued) : [];
    const next = current && issued.findLast(({ name }) => name === current.cookie.name);
    const steps = [...(next ? this.#renew(event, current, next, form !== undefined) : []), ...begun];
    return steps.length > 0 && this.#run(event, steps);
  }

  #isSignOut(event: Event): boolean {
    const forms = this.#router.match(event)?.targets.map((index) => this.#forms[index] as Form) ?? [];
    return (
      forms.some(({ action, methods }) => action === SIGN_OUT && methods.includes(event.method ?? '')) ||
      CLEARS_COOKIES.test(event.responseHeaders?.get('clear-site-data') ?? '')
    );
  }

  /** To the letter only. Another spelling may reach a page that answers like a success, with a guest's cookie. */
  #submitted(event: Event): Form | undefined {
    const forms = this.#router.matchEvery(event).map((index) => this.#forms[index] as Form);
    const hasSlash = event.rawPath?.endsWith('/');
    return forms.find(
      ({ methods, routes }) =>
        methods.includes(event.method ?? '') && routes.some((route) => route.endsWith('/') === hasSlash),
    );
  }

  #begin(event: Event, form: Form, issued: SetCookie[]): Step[] {
    const { labels, time } = event;
    if (labels.has(IDENTITY_LABEL)) return [];
    const byName = new Map(issued.filter(({ name }) => isSessionOf(form, name)).map((cookie) => [cookie.name, cookie]));
    const live = [...byName.values()].filter(({ expires }) => expires > time);
    const fresh = live.filter((cookie) => !wasBrought(cookie, event)).slice(0, MAX_COOKIES_TRIED);
    if (fresh.length === 0 && !labels.has(SESSION_LABEL)) {
      const remedy = 'Check the name, and that the app starts a new session at a sign-in';
      this.#warn(
        `the form at ${form.routes[0]} saw a success with no new ${form.session}, so nobody is signed in. ${remedy}`,
      );
    }
    const user = labels.get('user.id') ?? labels.get('user.email') ?? UNNAMED_USER;
    const session = { user, until: time + form.session_days * DAY_MS, hosts: hostsOf(event) };
    return fresh.map((cookie) => this.#store(event, { ...session, domain: cookie.domain }, cookie));
  }

  /** Some apps give a session a new cookie now and then, or with every answer. After a try at signing in it may be a guest's. */
  #renew(event: Event, { cookie, ...stored }: Session, next: SetCookie, isTry: boolean): Step[] {
    if (next.expires <= event.time) return [{ name: 'remove', cookie }];
    if (next.value === cookie.value) return next.expires < Infinity ? [this.#store(event, stored, next)] : [];
    const retire = { name: 'expire', cookie, duration: REPLACED_LASTS_MS };
    return isTry || wasBrought(next, event) ? [retire] : [retire, this.#store(event, stored, next)];
  }

  #store({ time }: Event, stored: Stored, cookie: SetCookie): Step {
    const duration = Math.max(1, Math.ceil(Math.min(stored.until, cookie.expires) - time));
    return { name: 'set', cookie, text: JSON.stringify(stored), duration };
  }

  #cookiesIn({ headers }: Event): Cookie[] {
    return (headers.get('cookie')?.split(';') ?? [])
      .flatMap((pair) => {
        const equals = pair.indexOf('=');
        const name = pair.slice(0, equals).trim();
        const isSession = equals > 0 && this.#forms.some((form) => isSessionOf(form, name));
        return isSession ? { name, value: cookieValue(pair.slice(equals + 1)) } : [];
      })
      .slice(0, MAX_COOKIES_TRIED);
  }

  #run({ tenant, time }: Event, steps: Step[]): Maybe<unknown[]> {
    return after(this.#readSecret(), (secret) => {
      const operationOf = ({ cookie, ...step }: Step): Operation => {
        const named = encoder.encode(JSON.stringify([tenant, cookie.name, cookie.value]));
        const key = `${FORMAT}:${hex(this.#platform.crypto.hmac('SHA-256', encoder.encode(secret), named)).slice(0, 32)}`;
        return { space: 'sessions', key, amount: 0, duration: 0, now: time, quota: QUOTA_BYTES, ...step };
      };
      const results = secret ? this.#state.batch(steps.map(operationOf)) : [new Error('the store is unavailable')];
      return after(results, (all) => {
        const error = all.find((result) => result instanceof Error);
        if (error) this.#warn('sessions cannot be kept or read, so exclusions with signed_in do not apply', error);
        return all;
      });
    });
  }

  #warn(message: string, error?: Error): void {
    if (Date.now() - (this.#warnedAt.get(message) ?? 0) < WARN_EVERY_MS) return;
    this.#warnedAt.set(message, Date.now());
    this.#log.write('warn', message, error && { error: messageOf(error) });
  }
}
