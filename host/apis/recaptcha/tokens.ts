import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import { z } from 'zod';
import { allowsHost } from '../../sandbox/http.js';
import { Rejection } from '../../transport/json.js';
import { type Backend, checked } from '../backend.js';
import type { RecaptchaEvent } from './messages.js';

/** With no site configured, tokens are issued for any site key, and only to pages on this machine. */
const DEVELOPMENT_HOSTS = ['localhost', '127.0.0.1', '[::1]'];
const SECRET_CACHED_MS = 60_000;

const tokenRequest = z.object({
  siteKey: z.string().min(1).max(128),
  action: z
    .string()
    .regex(/^[\w/-]{0,100}$/, 'may hold letters, digits, "/", "_" and "-"')
    .default(''),
  automated: z.boolean().default(false),
});

type Claims = z.output<typeof tokenRequest> & { hostname: string; time: number; nonce: string };

export interface TokenCheck {
  properties: { valid: boolean; invalidReason?: string; createTime?: string; hostname?: string; action?: string };
  /** For the label `token.problem`. */
  problem?: string;
  /** Makes a token usable again, for an assessment that failed and will be retried. */
  release?(): Promise<unknown>;
}

/** Our own tokens: signed claims, of which nothing is stored until they are used. */
export class Tokens {
  readonly #backend: Backend;
  #secret: { value: string; until: number } | undefined;

  constructor(backend: Backend) {
    this.#backend = backend;
  }

  /** The page's host comes from Origin, which a page cannot choose. */
  async issue(body: unknown, origin: string): Promise<string> {
    const asked = checked(tokenRequest, body);
    const { sites } = this.#backend.settings.recaptcha;
    const hostnames =
      sites.length === 0
        ? DEVELOPMENT_HOSTS
        : sites.flatMap((site) => (site.key === asked.siteKey ? site.hostnames : []));
    const hostname = URL.canParse(origin) ? new URL(origin).hostname : '';
    if (!allowsHost(hostnames, hostname))
      throw new Rejection(403, "this site key is not for this page's host. List both in api.recaptcha.sites");
    const claims: Claims = { ...asked, hostname, time: Date.now(), nonce: randomBytes(12).toString('base64url') };
    return this.#sign(Buffer.from(JSON.stringify(claims)).toString('base64url'));
  }

  /** Checks a token, and uses it up. */
  async redeem({ token, siteKey, expectedAction }: RecaptchaEvent): Promise<TokenCheck> {
    const invalid = (invalidReason: string, problem?: string, facts?: object): TokenCheck => ({
      properties: { valid: false, invalidReason, ...facts },
      problem,
    });
    if (!token) return invalid('MISSING', 'missing');
    try {
      const [payload = ''] = token.split('.', 1);
      const [given, expected] = [Buffer.from(token), Buffer.from(await this.#sign(payload))];
      if (given.length !== expected.length || !timingSafeEqual(given, expected))
        return invalid('MALFORMED', 'malformed');
      const claims: Claims = JSON.parse(Buffer.from(payload, 'base64url').toString());
      const facts = {
        createTime: new Date(claims.time).toISOString(),
        hostname: claims.hostname,
        action: claims.action,
      };
      if (siteKey && siteKey !== claims.siteKey) return invalid('SITE_MISMATCH', 'malformed', facts);
      if (Date.now() > claims.time + this.#backend.settings.recaptcha.token_seconds * 1000)
        return invalid('EXPIRED', 'expired', facts);
      // The mark outlasts the longest life that a token can be given.
      const isFirst = await this.#backend.state('tokens', [claims.nonce], {
        name: 'set',
        text: '',
        amount: 1,
        duration: 3_660_000,
      });
      if (!isFirst) return invalid('DUPE', 'duplicate', facts);
      const problem = claims.automated
        ? 'automation'
        : expectedAction && expectedAction !== claims.action
          ? 'wrong-action'
          : undefined;
      const release = (): Promise<unknown> =>
        this.#backend.state('tokens', [claims.nonce], { name: 'remove' }).catch(() => {});
      return { properties: { valid: true, ...facts }, problem, release };
    } catch {
      // With the store down we cannot tell a first use from a second. That is not the visitor's fault.
      return invalid('UNKNOWN_INVALID_REASON');
    }
  }

  /** The first host to need the secret makes it, and keeps it in the store for all the others. */
  async #sign(payload: string): Promise<string> {
    if (!this.#secret || this.#secret.until < performance.now()) {
      try {
        await this.#backend.state('secrets', ['token'], {
          name: 'set',
          text: randomBytes(32).toString('hex'),
          amount: 1,
        });
        this.#secret = {
          value: await this.#backend.state('secrets', ['token'], { name: 'get' }),
          until: performance.now() + SECRET_CACHED_MS,
        };
      } catch {
        if (!this.#secret) throw new Rejection(503, 'the store is unavailable. Try again');
      }
    }
    return `${payload}.${createHmac('sha256', this.#secret.value).update(payload).digest('base64url')}`;
  }
}
