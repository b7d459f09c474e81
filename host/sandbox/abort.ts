// A Rust panic, or a throw that a JavaScript engine cannot return, ends in the same trap. What tells them apart is what
// the guest has written to stderr just before.

/** All that jco's own bindings say when a handler has thrown an Error. They drop its message. */
const THREW_AN_OBJECT = 'expected a string, received [object]';
const AS_TEXT =
  "A handler's error must be a string, so catch it, and throw String(error). See docs/guides/without-the-sdk.md";
const SHOWN_LINES = 2;

export const isAbort = (error: unknown): boolean =>
  error instanceof WebAssembly.RuntimeError && error.message.includes('unreachable');

export function abortText(stderr: string): string {
  if (stderr.includes(THREW_AN_OBJECT)) return `unreachable, because it threw an Error. ${AS_TEXT}`;
  const lines = stderr
    .split(/[\r\n]+/)
    .filter((line) => /^\S/.test(line) && !/^(?:Stack:|note: |Redirecting call)/.test(line));
  if (lines.length > 0) return `unreachable, after it wrote: ${lines.slice(-SHOWN_LINES).join(' ')}`;
  return `unreachable, as after a panic or an uncaught throw, and it wrote no cause to stderr. ${AS_TEXT}`;
}
