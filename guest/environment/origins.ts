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

/** The author's `file:line` for something that was thrown. */
export function originOf(thrown: unknown, locations: Locations): string | undefined {
  // V8 puts the message first, and that may hold text from a request.
  const inStack = ({ stack = '', message }: Error): string | undefined =>
    locate(locations, stack.startsWith('    at ') || !message ? stack : stack.replace(`: ${message}`, ''));
  let found = thrown instanceof Error ? inStack(thrown) : spanText(locations, globals[THROWN_AT] ?? -1);
  for (const origin of trail && trail.reason === thrown ? trail.origins : []) found ??= inStack(origin);
  globals[THROWN_AT] = trail = undefined;
  return found;
}
