// Takes what looks like a secret out of a step, before a language model gets it. It goes by names and shapes, so a
// password in running text, with nothing to mark it, stays. Every pattern is bounded, or anchored to a word's start.
import { isSecretName } from '../../request/secrets.js';

const MASK = '[masked]';
const MAX_DEPTH = 16;

/** A name and what joins it to a value: `NAME=`, `name:`, `"name":`, `--name ` and "the name is". */
const NAME =
  /(?<![\w.-])(?=([\w.-]{2,64})(\\?["']?[ \t]{0,4}(?::=|=>|[:=](?!\/\/))[ \t]{0,4}| (?:is|was|to):? |[ \t]{1,4}))/gi;
const VALUE = /(?:(?:Bearer|Basic|Token) +)?(?:\\?"[^"\n]{0,512}"|'[^'\n]{0,512}'|[^\s"'&;]+)/iy;
/** After a plain space, a value follows only a flag or one of these. */
const INTRODUCES = /^-|[_.]|^(?:passw|passphrase|apikey)/i;

/** What the first group holds stays. */
const SHAPES = [
  /(-----BEGIN [A-Z ]{0,30}PRIVATE KEY[A-Z ]{0,10}-----)[^-]*/g,
  /(:\/\/[^\s/:@]{0,128}:)\S{1,256}(?=@)/g,
  /((?<!\S)(?:-u|--user|--proxy-user)[ =]?["']?[^\s:]{0,128}:)[^\s"']+/g,
  /(\b(?:mysql\w*|mariadb[\w-]*)\b[^\n|;]{0,256}? -p)\S+/g,
  /(\b(?:sshpass|login|mongo\w*|redis-cli|sqlcmd)\b[^\n|;]{0,256}? -[paP] ?)\S+/g,
  /(\bidentified (?:with \w+ )?by )\S+/gi,
  /(\b(?:Bearer|Basic) )[\w.~+/=-]{8,}/g,
  /(\bCookie: *)[^\n"']+/gi,
  /(<[\w:.-]{0,32}(?:passw|secret|token|key)[\w:.-]{0,32}>)[^<]+/gi,
  // A phrase may have spaces, and a sentence may say whose it is.
  /(\bpass(?:word|phrase)(?: (?:for|of|to|on)\b[^\n:=]{1,60}?)?(?::| is:?| was) +)[^\n"';&|]+/gi,
  /(\b(?:echo|printf) )[^|\n]{1,256}(?=\|[^|\n]{0,256}?(?:stdin|with-token|sudo -S|passwd))/g,
  // Card and social security numbers.
  /()\b(?:\d[ -]?){12,18}\d\b|\b\d{3}-\d\d-\d{4}\b/g,
];

/** A long run that no person chose: letters among digits, capitals throughout, or a vendor's prefix for keys. */
function isRandom(run: string): boolean {
  if (
    /^(?:[a-z]{2}_(?:live|test)_|sk-|gh[a-z]_|github_pat_|glpat-|xox[a-z]-|A[KS]IA|AIza|eyJ|npm_|hf_|whsec_)/.test(run)
  )
    return true;
  const longest = Math.max(...run.split(/[/_-]/).map(({ length }) => length));
  const changes = run.match(/[a-z](?=[A-Z])|[A-Za-z](?=\d)|\d(?=[A-Za-z])/g)?.length ?? 0;
  return longest >= 12 && changes >= Math.min(8, run.length / 5);
}

function withoutNamedValues(text: string): string {
  let [result, done] = ['', 0];
  for (const { index, 1: name = '', 2: joint = '' } of text.matchAll(NAME)) {
    const start = index + name.length + joint.length;
    const hasValue = joint.trim() !== '' || (INTRODUCES.test(name) && text[start] !== '-');
    if (index < done || !hasValue || !isSecretName(name)) continue;
    VALUE.lastIndex = start;
    if (!VALUE.test(text)) continue;
    result += text.slice(done, start) + MASK;
    done = VALUE.lastIndex;
  }
  return result + text.slice(done);
}

export function maskedText(text: string): string {
  const shaped = SHAPES.reduce((rest, shape) => rest.replace(shape, `$1${MASK}`), text);
  return withoutNamedValues(shaped).replace(/[\w+/=-]{20,}/g, (run) => (isRandom(run.slice(0, 512)) ? MASK : run));
}

/** Under the name `code`, a tool gets a program, and a person a number to sign in with. */
const isProgram = (name: string, value: unknown): boolean => /codes?$/i.test(name) && /[\s(]/.test(String(value));

/** In a list, a flag names the next value, and so does the first of a pair. */
function nameBefore(list: unknown[], at: number): unknown {
  const before = list[at - 1];
  return typeof before === 'string' && (list.length === 2 ? /^[\w-]+$/ : /^-[\w-]+$/).test(before) && before;
}

/** A copy of parsed JSON. In `{ name, value }`, the value is named by its neighbour. */
export function masked(value: unknown, depth: number = 0): unknown {
  if (typeof value === 'string') return maskedText(value);
  if (typeof value !== 'object' || value === null) return value;
  if (depth >= MAX_DEPTH) return MASK;
  const under = (name: unknown, inner: unknown): unknown =>
    typeof name === 'string' && isSecretName(name) && !isProgram(name, inner) ? MASK : masked(inner, depth + 1);
  if (Array.isArray(value)) return value.map((inner, at) => under(nameBefore(value, at), inner));
  const { name, key } = value as Record<string, unknown>;
  return Object.fromEntries(
    Object.entries(value).map(([field, inner]) => [
      maskedText(field),
      under(/^value$/i.test(field) ? (name ?? key) : field, inner),
    ]),
  );
}
