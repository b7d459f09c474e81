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

/** A final `*` stands for any text, and any other stays within one step of a path. `body:*` has the nameless text too. */
function placePattern(field: string): string {
  const whole = /^(query|body|cookie):\*$|^header:(cookie)$/.exec(field);
  if (whole) return `${whole[1] ?? whole[2]}(?::.*)?`;
  return quoted(field).replace(/\*+$/, '\0').replace(/\*+/g, String.raw`(?:[^.\\]|\\.)*`).replace(/\0$/, '.*');
}

/** Names an exclusion by what it says, so that the name is the same on every worker and after a reload (FNV-1a). */
export function exclusionId({ detections, fields, routes, hosts, methods }: ExclusionSettings): string {
  let hash = 0x811c9dc5;
  for (const char of JSON.stringify([detections, fields, routes, hosts, methods]))
    hash = Math.imul(hash ^ (char.codePointAt(0) as number), 0x01000193);
  return (hash >>> 0).toString(16).padStart(8, '0');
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
}

function compile(settings: ExclusionSettings): Exclusion {
  const { detections, fields } = settings;
  const patterns = detections.map(detectionPattern);
  const places = fields && new RegExp(`^(?:${fields.map(placePattern).join('|')})$`, 's');
  return {
    id: exclusionId(settings),
    settings,
    names: (detection) => patterns.some((pattern) => pattern.test(detection)),
    covers: places && ((place) => places.test(place)),
    kinds: fields?.map((field) => (field === 'header:cookie' ? 'cookie' : (field.split(':')[0] as string))) ?? [],
  };
}

/** Finds the exclusions that apply to an event. */
export class Exclusions {
  readonly all: Exclusion[];
  readonly #router: Router;

  constructor(settings: readonly ExclusionSettings[]) {
    this.all = [...new Map(settings.map((one) => [exclusionId(one), one])).values()].map(compile);
    this.#router = new Router(
      this.all.map(({ settings: { routes, hosts } }) => ({
        routes: routes ?? (hosts ? ['/{*rest}'] : []),
        hosts: hosts ?? [],
      })),
    );
  }

  match(event: Event): Exclusion[] {
    if (this.all.length === 0) return this.all;
    const routed = this.#router.matchEvery(event);
    const meant = [event.method ?? '', ...METHOD_OVERRIDES.flatMap((name) => event.headers.get(name) ?? [])];
    return this.all.filter(
      ({ settings: { routes, hosts, methods } }, index) =>
        (!(routes ?? hosts) || routed.includes(index)) &&
        (!methods || meant.every((method) => methods.includes(method.toUpperCase()))),
    );
  }
}
