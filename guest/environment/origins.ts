import { type Locations, locate, spanText, THROWN_AT } from '../../common/locations.js';

const MAX_ORIGINS = 32;

const globals = globalThis as { [THROWN_AT]?: number };
/** Where the promises were made that the latest rejection has passed through, the innermost first. */
let trail: { reason: unknown; origins: Error[] } | undefined;

/** After an `await`, the stack of a library's error has nothing of its caller. The promise that the caller got has. */
export function noteOrigin(reason: unknown, origin: Error): void {
  if (!trail || trail.reason !== reason) trail = { reason, origins: [] };
  if (trail.origins.length < MAX_ORIGINS) trail.origins.push(origin);
}

/** A stack less the constructors of the error's own classes, and less V8's message, which may hold a request's text. */
function framesOf(error: Error): string {
  const classes: string[] = [];
  for (let kind = error.constructor; kind?.name; kind = Object.getPrototypeOf(kind)) classes.push(kind.name);
  const lines = String(error.stack).replace(`: ${error.message}`, '').split('\n');
  return lines.filter((line) => !classes.includes(/^(?:\s*at )?([\w$]+)(?:@| \()/.exec(line)?.[1] ?? '')).join('\n');
}

/** The author's `file:line` for something that was thrown. */
export function originOf(thrown: unknown, locations: Locations): string | undefined {
  const inStack = (error: Error): string | undefined => locate(locations, framesOf(error));
  let found = thrown instanceof Error ? inStack(thrown) : spanText(locations, globals[THROWN_AT] ?? -1);
  for (const origin of trail && trail.reason === thrown ? trail.origins : []) found ??= inStack(origin);
  globals[THROWN_AT] = trail = undefined;
  return found;
}
