import { withCommas } from '../../base/text.js';
import { BUILTIN } from '../../config/builtins.js';
import { PROFILES, profileOf } from '../../config/profiles.js';
import type { Settings } from '../../config/schema.js';
import { headerMap } from '../../request/head.js';
import type { EventInput } from '../../request/types.js';
import { splitTarget } from '../../request/url.js';

/** Scanners ask every site for WordPress's pages, and some sites answer 200 to anything. */
const LEAST = { requests: 5, share: 0.05 };
const MAX_LENGTH = 1024;

export interface Suggestion {
  include: string;
  app: string;
  /** How many requests were like that app's, and got a good answer. */
  requests: number;
}

/** Tells from traffic which apps are behind it. */
export class ProfileFinder {
  readonly #counts = new Map<string, number>();
  #answered: number = 0;

  add({ method = 'GET', url, headers, response }: EventInput): void {
    const status = response?.status ?? 200;
    if (url === undefined || (status >= 300 && status !== 304)) return;
    this.#answered++;
    const { rawPath, query } = splitTarget(url.slice(0, MAX_LENGTH));
    const agent = headerMap(headers).get('user-agent')?.slice(0, MAX_LENGTH) ?? '';
    const line = `${method} ${rawPath}${query && `?${query}`} ${agent}`;
    for (const [name, { signs }] of Object.entries(PROFILES))
      if (signs.test(line)) this.#counts.set(name, (this.#counts.get(name) ?? 0) + 1);
  }

  /** The profiles that fit and are not included yet. */
  suggestions({ files }: Settings): Suggestion[] {
    const least = Math.max(LEAST.requests, LEAST.share * this.#answered);
    return Object.entries(PROFILES).flatMap(([name, { app }]) => {
      const requests = this.#counts.get(name) ?? 0;
      const isNew = !files.some((file) => profileOf(file) === name);
      return requests >= least && isNew ? { include: BUILTIN + name, app, requests } : [];
    });
  }
}

export function suggestionText({ include, app, requests }: Suggestion): string {
  const count = withCommas(requests);
  return `${count} requests look like traffic to ${app}. Put this at the top of your config: include = ["${include}"]`;
}
