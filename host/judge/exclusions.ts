import { rangeMatcher } from '../base/address.js';
import { fingerprint } from '../base/text.js';
import type { ExclusionSettings } from '../config/schema.js';
import type { Event } from '../request/event.js';
import { Router } from '../request/routes.js';

/** Apps that honour one of these see another method than we do. */
const METHOD_OVERRIDES = ['x-http-method-override', 'x-http-method', 'x-method-override'];

const quoted = (text: string): string => text.replace(/[\\^$.+?()[\]{}|]/g, '\\$&');

/** A `*` stands for any text. */
export function detectionPattern(pattern: string): RegExp {
  return new RegExp(`^${quoted(pattern).replace(/\*+/g, '.*')}$`);
}

/** A final `*` stands for any text, and any other stays within its step or its brackets. `body:*` has the nameless text too. */
function placePattern(field: string): string {
  const whole = /^(query|body|cookie):\*$|^header:(cookie)$/.exec(field);
  if (whole) return `${whole[1] ?? whole[2]}(?::.*)?`;
  const pieces = field.split(/\*+/);
  const starBefore = (at: number): string => {
    if (at === pieces.length - 1 && pieces[at] === '') return '.*';
    const isInBrackets = /\[[^\]]*$/.test(pieces.slice(0, at).join(''));
    return isInBrackets ? String.raw`[^.[\]]*` : String.raw`(?:[^.\\]|\\.)*`;
  };
  return pieces.map((piece, at) => (at > 0 ? starBefore(at) : '') + quoted(piece)).join('');
}

/** Names an exclusion by what it says, so that the name is the same on every worker and after a reload. */
export function exclusionId(settings: ExclusionSettings): string {
  const { detections, fields, routes, hosts, methods, headers, clients, signed_in } = settings;
  // Ids are in users' scripts and dashboards, so an exclusion with none of these keeps the id that it had without them.
  const who = headers || clients || signed_in ? [headers, clients, signed_in === true] : [];
  return fingerprint(JSON.stringify([detections, fields, routes, hosts, methods, ...who]));
}

/** The request's method, and any other that an app could take it for. */
export function methodsOf({ method = '', headers }: Event): string[] {
  return [method, ...METHOD_OVERRIDES.flatMap((name) => headers.get(name)?.toUpperCase() ?? [])];
}

/** One `[[exclusion]]`, ready to test. */
export interface Exclusion {
  id: string;
  settings: ExclusionSettings;
  /** Whether it is for this `plugin/detection`. */
  names(detection: string): boolean;
  /** Whether it withholds a place. Without this, the detections do not run. */
  covers?: (place: string) => boolean;
  /** The kinds of source that its places lie in. */
  kinds: string[];
  /** Whether it is for this client. */
  admits(address: string | undefined): boolean;
}

function compile(settings: ExclusionSettings): Exclusion {
  const { detections, fields, clients } = settings;
  const isAmongClients = clients && rangeMatcher(clients);
  const patterns = detections.map(detectionPattern);
  const places = fields && new RegExp(`^(?:${fields.map(placePattern).join('|')})$`, 's');
  return {
    id: exclusionId(settings),
    settings,
    names: (detection) => patterns.some((pattern) => pattern.test(detection)),
    admits: (address = '') => isAmongClients?.(address) ?? true,
    covers: places && ((place) => places.test(place)),
    kinds: fields?.map((field) => (field === 'header:cookie' ? 'cookie' : (field.split(':')[0] as string))) ?? [],
  };
}

const compileAll = (settings: readonly ExclusionSettings[]): Exclusion[] =>
  [...new Map(settings.map((one) => [exclusionId(one), one])).values()].map(compile);

/** Finds the exclusions that apply to an event. */
export class Exclusions {
  /** The operator's. */
  readonly all: Exclusion[];
  readonly #withBundled: Exclusion[];
  readonly #router: Router;

  constructor(settings: readonly ExclusionSettings[], bundled: readonly ExclusionSettings[] = []) {
    this.all = compileAll(settings);
    this.#withBundled = [...this.all, ...compileAll(bundled)];
    this.#router = new Router(
      this.#withBundled.map(({ settings: { routes, hosts } }) => ({
        routes: routes ?? (hosts ? ['/{*rest}'] : []),
        hosts: hosts ?? [],
      })),
    );
  }

  /** These, and more. */
  with(more: readonly ExclusionSettings[]): Exclusions {
    return new Exclusions([...this.#withBundled.map(({ settings }) => settings), ...more]);
  }

  /** `signed_in` is left to the caller, since a plugin may yet say who is signed in. */
  match(event: Event): Exclusion[] {
    let routed: number[] | undefined;
    return this.#withBundled.filter(({ settings: { routes, hosts, methods, headers }, admits }, index) => {
      if (methods && !(methods.includes(event.method ?? '') && methodsOf(event).every((one) => methods.includes(one))))
        return false;
      if (!admits(event.ip) || headers?.some((name) => !event.headers.get(name))) return false;
      if (!(routes ?? hosts)) return true;
      routed ??= this.#router.matchEvery(event);
      return routed.includes(index);
    });
  }
}
