import { createChallenge, type DeriveKeyFunction, verifySolution } from '#proof-of-work';
import { ASK_FOR_PASS, PROOF_HEADER } from '../../common/proof.js';
import { concatenated, hex } from '../base/bytes.js';
import { CredenceError } from '../base/errors.js';
import { after, type Maybe } from '../base/maybe.js';
import type { Platform } from '../base/platform.js';
import type { Settings } from '../config/schema.js';
import { isCrossSite } from '../request/cross-site.js';
import type { Event } from '../request/event.js';
import { canonicalHost } from '../request/url.js';
import type { StateStore } from '../store/store.js';
import { sharedSecret } from './shared-secret.js';
import type { Verdict } from './types.js';

/** A pass for IPv6 has a 6 behind this, so that a visitor who has both kinds of address keeps one for each. */
const COOKIE = 'credence_pass';
const PASS = /(?:^|;)\s*credence_pass6?=(\d{1,12})\.([\da-f]{64})/g;
const MAX_PASSES_TRIED = 4;
const MIN_SECRET_LENGTH = 16;
const SOLVE_SECONDS = 300;
const MAX_PROOF_LENGTH = 2048;

export interface Puzzle {
  puzzle: string;
  /** Whether another site may have caused the request, which the origin must still be able to tell after the proof. */
  isCrossSite: boolean;
}

/** What to answer in place of the app: a puzzle, or the result of a proof, with the cookie if it was right. */
export type ChallengeStep = Puzzle | { proved: boolean; cookie?: string };

const encoder = new TextEncoder();

function isSame(a: string, b: string): boolean {
  let difference = a.length ^ b.length;
  for (let at = 0; at < a.length; at++) difference |= a.charCodeAt(at) ^ b.charCodeAt(at);
  return difference === 0;
}

/** Feed readers and link previews start their names as browsers do, and then say what they are. */
const PROGRAM = /compatible;|https?:\/\/|bot\b(?<!cubot)|feed|rss|preview/i;
const UNCHALLENGED_TAGS = ['crawler:verified', 'bot:feed-reader', 'bot:social-preview'];

/** Whether a browser opens a page in a window of its own, where it can run the proof and keep the cookie. */
function isNavigation({ headers, scheme }: Event, { tags }: Verdict): boolean {
  const [agent = '', accept = '', destination] = ['user-agent', 'accept', 'sec-fetch-dest'].map((name) =>
    headers.get(name),
  );
  const isBrowser =
    /^Mozilla\//.test(agent) && !PROGRAM.test(agent) && !tags.some((tag) => UNCHALLENGED_TAGS.includes(tag));
  // Over plain http browsers send no Sec-Fetch headers, and a frame then looks just like a link.
  const isWindow = destination ? destination === 'document' : scheme === 'https' || !headers.has('referer');
  return isBrowser && isWindow && /text\/html/.test(accept) && !/(?:rss|atom|feed)\+/.test(accept);
}

/** Has suspected browsers do a proof of work. Puzzles and passes are signed, so nothing is kept for a visitor. */
export class Challenge {
  readonly #settings: NonNullable<Settings['challenge']>;
  readonly #platform: Platform;
  readonly #readSecret: () => Maybe<string | undefined>;

  /** Without a secret, the first host to need one puts it in the store for all. */
  constructor(settings: NonNullable<Settings['challenge']>, platform: Platform, state: StateStore, secret?: string) {
    this.#settings = settings;
    this.#platform = platform;
    if (secret !== undefined && secret.length < MIN_SECRET_LENGTH) {
      const remedy = 'Make one with `openssl rand -hex 32`';
      throw new CredenceError(
        'BAD_CONFIG',
        `challenge.secret must have ${MIN_SECRET_LENGTH} characters or more. ${remedy}`,
      );
    }
    this.#readSecret = secret ? () => secret : sharedSecret(state, 'challenge-secret');
  }

  /** For a request that is not refused. It tags the verdict with what happened. */
  step(event: Event, verdict: Verdict): Maybe<ChallengeStep | undefined> {
    const proof = event.headers.get(PROOF_HEADER);
    const isDue = verdict.outcome === 'suspected' && isNavigation(event, verdict);
    if (event.method !== 'GET' || !event.network || (proof === undefined && !isDue)) return undefined;
    const tagged = <T>(tag: string, step: T): T => {
      verdict.tags = [...verdict.tags, `challenge:${tag}`].sort();
      return step;
    };
    return after(this.#readSecret(), async (secret) => {
      // A proof is the page's own fetch, with every cookie, and must never reach the origin.
      if (!secret) return tagged('unavailable', proof === undefined ? undefined : { proved: false });
      const client = [canonicalHost(event.headers.get('host') ?? ''), event.network, event.headers.get('user-agent')];
      const sign = (purpose: string): string =>
        hex(
          this.#platform.crypto.hmac(
            'SHA-256',
            encoder.encode(secret),
            encoder.encode(JSON.stringify([purpose, client])),
          ),
        );
      const now = Math.floor(Date.now() / 1000);
      const passes = [...(event.headers.get('cookie') ?? '').matchAll(PASS)].slice(0, MAX_PASSES_TRIED);
      const hasPass = passes.some(
        ([, until, signature = '']) => Number(until) > now && isSame(sign(`pass ${until}`), signature),
      );
      if (proof === ASK_FOR_PASS) return tagged('checked', { proved: hasPass });
      if (proof !== undefined) {
        if (!(await this.#isProof(proof, sign('puzzle')))) return tagged('failed', { proved: false });
        const { pass_seconds } = this.#settings;
        const value = `${now + pass_seconds}.${sign(`pass ${now + pass_seconds}`)}`;
        const secure = event.scheme === 'https' ? '; Secure' : '';
        const cookie = `${COOKIE}${event.network?.includes(':') ? '6' : ''}=${value}; Max-Age=${pass_seconds}; Path=/; HttpOnly; SameSite=Lax${secure}`;
        return tagged('solved', { proved: true, cookie });
      }
      if (hasPass) return tagged('passed', undefined);
      const puzzle = await createChallenge({
        algorithm: 'SHA-256',
        cost: 1,
        deriveKey: this.#deriveKey,
        keyPrefix: '0'.repeat(this.#settings.difficulty),
        expiresAt: now + SOLVE_SECONDS,
        hmacSignatureSecret: sign('puzzle'),
      });
      return tagged('sent', { puzzle: btoa(JSON.stringify(puzzle)), isCrossSite: isCrossSite(event) });
    });
  }

  readonly #deriveKey: DeriveKeyFunction = async (_, salt, password) => ({
    derivedKey: this.#platform.crypto.digest('SHA-256', concatenated([salt, password])),
  });

  async #isProof(proof: string, hmacSignatureSecret: string): Promise<boolean> {
    try {
      const { challenge, solution } = JSON.parse(atob(proof.slice(0, MAX_PROOF_LENGTH)));
      return (await verifySolution({ challenge, solution, deriveKey: this.#deriveKey, hmacSignatureSecret })).verified;
    } catch {
      return false;
    }
  }
}
