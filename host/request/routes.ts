import { match, type Token, TokenData } from 'path-to-regexp';
import { percentDecode } from '../../common/text/decode.js';
import type { Event } from './event.js';
import { parseRoute, type Segment } from './route-pattern.js';
import { canonicalHost, resolveDots, splitTarget } from './url.js';

export interface Routed {
  routes: readonly string[];
  hosts: readonly string[];
}

export interface Match {
  /** Indices into the list that the router was given. */
  targets: number[];
  route: string;
  parameters: [name: string, value: string][];
}

type Matcher = (path: string) => false | { params: object };

interface Entry {
  target: number;
  route: string;
  hosts: string[];
  /** Sorts the more specific first. Entries of equal rank that both match apply together. */
  rank: string;
  exact: Matcher;
  loose: Matcher;
}

/** Keeps a decoded slash apart from a real one. */
const protect = (segment: string): string => segment.replaceAll('%', '%25').replaceAll('/', '%2F');
const joinPath = (segments: readonly string[]): string => segments.map((segment) => `/${protect(segment)}`).join('');

function tokensOf({ kind, text }: Segment): Token[] {
  if (kind === 'text') return [{ type: 'text', value: `/${protect(text)}` }];
  const slash: Token = { type: 'text', value: '/' };
  return kind === 'one'
    ? [slash, { type: 'param', name: text }]
    : [{ type: 'group', tokens: [slash, { type: 'wildcard', name: text }] }];
}

/** The paths that different servers would take this one for, the most resolved first. */
function spellings(rawPath: string): string[] {
  if (!/[%;#\\]|\/[/.]|[.\s](?:\/|$)/.test(rawPath)) return [rawPath.endsWith('/') ? rawPath.slice(0, -1) : rawPath];
  const path = rawPath.replace(/#.*/s, '');
  const literal = path.split('/').filter(Boolean).map(percentDecode);
  const once = percentDecode(path);
  // Servlet containers drop `;parameters`, C strings end at NUL, and Windows drops final dots and spaces.
  const lax = (text: string): string[] =>
    resolveDots(
      text
        .replace(/\0.*/s, '')
        .split(/[/\\]/)
        .map((segment) => segment.replace(/;.*/s, ''))
        .map((segment) => (segment.length > 256 || /^\.*$/.test(segment) ? segment : segment.replace(/[.\s]+$/, ''))),
    );
  const readings = [resolveDots(once.split('/')), lax(once), lax(percentDecode(once)), resolveDots(literal), literal];
  // `new URL(path, base)` reads what follows two slashes as a host.
  if (/^[/\\]{2}/.test(path)) readings.push(lax(once).slice(1));
  return [...new Set(readings.map(joinPath))];
}

/** As Express routes: empty segments count, and an escape that nothing needed is not undone. */
function asSent(rawPath: string): string {
  const segments = rawPath.replace(/\/$/, '').split('/').slice(1);
  const isNeedless = /%(?:2[de]|3\d|[46][1-9a-f]|[57][\da]|5f)/i;
  return joinPath(segments.map((segment) => (isNeedless.test(segment) ? segment : percentDecode(segment))));
}

function matchesHost(patterns: string[], host: string): boolean {
  return (
    patterns.length === 0 ||
    patterns.some((name) => (name.startsWith('*.') ? host.endsWith(name.slice(1)) : host === name))
  );
}

/** An absolute target, a repeated Host and X-Forwarded-Host each name the site for some servers. */
export function hostsOf({ headers, head }: Event): string[] {
  const named = [headers.get('host') ?? '', splitTarget(head.url ?? '').authority, headers.get('x-forwarded-host')];
  return [...new Set(named.flatMap((value) => value?.split(',', 4).map(canonicalHost) ?? []))];
}

/**
 * Routes a request by every spelling that an app might see, and returns the most specific match of
 * each. So no spelling escapes a route's plugins, and none reaches an exempt route by trickery.
 */
export class Router {
  readonly #entries: Entry[];
  readonly #byHost: boolean;

  constructor(targets: readonly Routed[]) {
    this.#byHost = targets.some(({ hosts }) => hosts.length > 0);
    const entries = targets.flatMap(({ routes, hosts }, target) =>
      routes.map((route): Entry => {
        const segments = parseRoute(route);
        const tokens = new TokenData(segments.flatMap(tokensOf));
        const matcher = (sensitive: boolean): Matcher => match(tokens, { sensitive, decode: false, trailing: false });
        const rank = segments.map(({ kind }) => ({ text: '1', one: '2', rest: '3' })[kind]).join('');
        const hostRank = hosts.length === 0 ? '2' : hosts.some((host) => host.startsWith('*')) ? '1' : '0';
        return {
          target,
          route,
          hosts: hosts.map(canonicalHost),
          rank: `${rank}0${hostRank}`,
          exact: matcher(true),
          loose: matcher(false),
        };
      }),
    );
    this.#entries = entries.sort((a, b) => (a.rank < b.rank ? -1 : Number(a.rank > b.rank)));
  }

  /** The targets that match every spelling of the path and of the host, to the letter. For what lets requests pass. */
  matchEvery(event: Event): number[] {
    const { rawPath } = event;
    if (!rawPath?.startsWith('/') || this.#entries.length === 0) return [];
    const hosts = this.#byHost ? hostsOf(event) : [];
    const [first = [], ...others] = [...new Set([...spellings(rawPath), asSent(rawPath)])].map((path) =>
      this.#entries.flatMap(({ exact, hosts: patterns, target }) =>
        exact(path) && hosts.every((host) => matchesHost(patterns, host)) ? [target] : [],
      ),
    );
    return first.filter((target) => others.every((targets) => targets.includes(target)));
  }

  match(event: Event): Match | undefined {
    if (event.rawPath === undefined || this.#entries.length === 0) return undefined;
    const targets: number[] = [];
    let best: { entry: Entry; params: object } | undefined;
    // `/login;a=1` is named for /login and not for a catch-all. With `..` a client could have any name that it liked.
    let mayRefine = !/(?:\.|%(?:25)?2e){2}/i.test(event.rawPath);
    for (const host of this.#byHost ? hostsOf(event) : ['']) {
      for (const path of spellings(event.rawPath.startsWith('/') ? event.rawPath : `/${event.rawPath}`)) {
        let exactRank: string | undefined;
        let looseRank: string | undefined;
        for (const entry of this.#entries) {
          if (exactRank && entry.rank !== exactRank) break;
          const found = matchesHost(entry.hosts, host) && entry.loose(path);
          if (!found) continue;
          looseRank ??= entry.rank;
          if (entry.exact(path)) exactRank = entry.rank;
          else if (entry.rank !== looseRank) continue;
          if (!best || (mayRefine && entry.rank < best.entry.rank)) best = { entry, params: found.params };
          if (!targets.includes(entry.target)) targets.push(entry.target);
        }
      }
      mayRefine = false;
    }
    if (!best) return undefined;
    const parameters = Object.entries(best.params).map(([name, value]): [string, string] => [
      name,
      percentDecode(value),
    ]);
    return { targets, route: best.entry.route, parameters };
  }
}
