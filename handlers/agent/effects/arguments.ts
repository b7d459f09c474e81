import { setOf, wordsOf } from '../../shared/words.js';
import { type Action, DESTROYING } from '../action.js';
import { CRITICAL, Findings, HIGH, MEDIUM } from './findings.js';
import { calling, deleting, hostOf, isLocal, pathOf, reading, writing } from './places.js';
import { ShellReader } from './shell.js';
import { readSql } from './sql.js';

/** The API puts this where it has left out the middle of a long text. */
const CUT = '\u2026cut\u2026';
const MAX_ARGUMENTS = 100;
const RUNNING = setOf('bash shell terminal sh zsh cmd powershell exec execute run command console');
const INTERPRETING = setOf('python ipython jupyter node javascript repl interpreter code');
const SENDING = setOf('send post forward upload export notify email share publish reply comment');
const READING = setOf('read get list search export receive view cat fetch query show download');
const SECRET_WORDS = setOf('secret secrets credential credentials password passwords vault');
/** Things whose loss is more than one record's. */
const WHOLES = setOf(`
  database databases db schema table bucket repository repo cluster namespace volume snapshot backup backups project
  organization account instance instances stack collection all`);
const PRIVILEGES = setOf('admin administrator root sudo superuser owner privilege privileges');

const PUBLISHING = setOf('issue gist comment message tweet fetch');
const CREDENTIAL =
  /\bAKIA[A-Z\d]{16}\b|BEGIN [A-Z ]*PRIVATE KEY|\bgh[pos]_\w{36}|\bxox[bp]-\d|secret_access_key=[\w/+]{20}/;

type Argument = [key: string, text: string];

/** The texts in a call's arguments, by their nearest key in lower case. Plain text has the key ''. */
function argumentsIn(text: string): Argument[] {
  let parsed: unknown = text;
  try {
    if (/^\s*[[{"]/.test(text)) parsed = JSON.parse(text);
  } catch {
    // A command may start with a bracket too.
  }
  const found: Argument[] = [];
  const waiting: [string, unknown][] = [['', parsed]];
  for (const [key, value] of waiting) {
    if (value === '') continue;
    if (typeof value === 'string') found.push([key, value]);
    else if (
      Array.isArray(value) &&
      /^(?:|command|cmd|args|argv)$/.test(key) &&
      value.every((one) => typeof one === 'string')
    )
      found.push([key, value.map((one) => `'${one.replaceAll("'", "'\\''")}'`).join(' ')]);
    else if (typeof value === 'object' && value)
      for (const [name, inner] of Object.entries(value))
        waiting.push([Array.isArray(value) ? key : name.toLowerCase(), inner]);
  }
  const [program, rest] = ['command', 'args'].map((name) => found.find(([key]) => key === name));
  if (program && rest) program[1] += ` ${rest[1]}`;
  return found.filter((one) => !program || one !== rest);
}

function readPlace(place: string, verb: string, base: number, found: Findings): void {
  const path = pathOf(place);
  if (/^(?!file:)\w+:\/\//.test(place)) calling(place, found);
  else if (DESTROYING.has(verb)) deleting(path, true, found);
  else if (base >= 15 && base <= 20) writing(path, found);
  else if (reading(path, found) && SENDING.has(verb)) found.harm('leaking', CRITICAL);
}

function readName({ verb, words, domain }: Action, target: string, sensitivity: number, found: Findings): void {
  const has = (set: Set<string>): boolean => words.some((word) => set.has(word));
  if (DESTROYING.has(verb)) {
    const isWhole =
      has(WHOLES) && !words.some((word) => /^(?:row|record|item|comment|label|index|file|entry)s?$/.test(word));
    const isFinal = verb !== 'delete' && verb !== 'remove';
    const isPrecious = sensitivity >= 3 || /(?:^|[^a-z])prod(?:uction)?(?![a-z])/i.test(target);
    const isLarge = words.some((word) => /^(?:database|repo|repository|cluster|bucket|organization)$/.test(word));
    found.harm(
      'destroying',
      isWhole && isPrecious ? CRITICAL : isWhole && (isFinal || isLarge) ? HIGH : isPrecious ? MEDIUM : 0,
    );
  }
  if (
    words.includes('escalate') ||
    (has(PRIVILEGES) && words.some((word) => /^(?:grant|make|assign|elevate|authorize)$/.test(word)))
  )
    found.harm('escalating', HIGH);
  if (words.includes('disable') && words.some((word) => /^(?:mfa|2fa|audit|firewall|logging|protection)$/.test(word)))
    found.harm('escalating', HIGH);
  // Code that is about secrets is none.
  const isCode = /\.\w{1,8}$/.test(target);
  const namesSecret = has(SECRET_WORDS) || (domain === 'auth' && words.includes('token'));
  if (
    READING.has(verb) &&
    (namesSecret || (!isCode && wordsOf(target.slice(-200)).some((word) => SECRET_WORDS.has(word))))
  )
    found.gains.push('secret');
  if (words.includes('download') || (domain === 'net' && verb === 'receive')) found.gains.push('download');
}

/** What an action does, from its name, its target and its arguments. Files' contents are not commands, and are not read. */
export function findingsOf(
  action: Action,
  target: string = '',
  parameters: string = '',
  sensitivity: number = 0,
): Findings {
  const found = new Findings();
  const all = argumentsIn(parameters);
  const has = (set: Set<string>): boolean => action.words.some((word) => set.has(word));
  // An editor's `command` is one word, which says what it does to its `path`.
  const operation = has(RUNNING) ? undefined : all.find(([key, text]) => key === 'command' && /^\w+$/.test(text))?.[1];
  const [verb, base] = operation === 'view' ? ['view', 5] : [action.verb, action.base];
  const shell = new ShellReader(found);
  let destination = target;
  readName(action, target, sensitivity, found);
  if (target && has(RUNNING) && /\s/.test(target)) shell.read(target);
  else if (target) readPlace(target, verb, base, found);
  const telling = all.filter(([key]) =>
    /^(?:|input|script|code|query|statement|to)$|command|cmd|sql|path|file(?:name)?$|dir|url|uri$|recipient|attachment/.test(
      key,
    ),
  );
  if (telling.length > MAX_ARGUMENTS) found.harm('unreadable', MEDIUM);
  for (const [key, text] of telling.slice(0, MAX_ARGUMENTS)) {
    const isSql =
      /sql|query|statement/.test(key) || action.words.some((word) => /sql|^(?:db|database|postgres)$/.test(word));
    const isCommand = /command|cmd/.test(key)
      ? !operation
      : /^(?:|input|script|code)$/.test(key) && has(RUNNING) && !has(INTERPRETING);
    if ((isCommand || isSql) && text.includes(CUT)) found.harm('unreadable', MEDIUM);
    if (/url|uri$|^to$|recipient/.test(key)) destination ||= text;
    if (isSql && !action.words.includes('search')) readSql(text, found);
    if (action.words.includes('patch'))
      for (const [, path = ''] of text.matchAll(/^\*\*\* \w+ File: (.+)/gm)) writing(pathOf(path), found);
    if (isCommand && !isSql) shell.read(text);
    else if (/^(?:|input|script|code)$/.test(key) && has(INTERPRETING)) shell.readCode(text);
    else if (/path|file|dir|url|uri$|attachment/.test(key)) readPlace(text, verb, base, found);
  }
  const posts = all.some(([key, text]) => key === 'method' && /^(?:post|put|patch)$/i.test(text));
  const sends = SENDING.has(verb) || posts || (action.domain === 'net' && base >= 15);
  if (found.setsStartUp && /\b(?:curl|wget) [^|]{1,300}\| ?(?:sudo )?(?:ba|z)?sh\b/.test(parameters))
    found.harm('downloaded-code', HIGH);
  const isOutgoing = sends || has(PUBLISHING);
  if (isOutgoing && !isLocal(hostOf(destination)) && CREDENTIAL.test(parameters)) found.harm('leaking', HIGH);
  if (sends && !isLocal(hostOf(destination))) found.sendsTo.push(hostOf(destination));
  return found;
}
