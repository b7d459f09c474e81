import { setOf, wordsOf } from '../../shared/words.js';
import type { Action } from '../action.js';
import { DESTROYING } from '../verbs.js';
import { readSettingsFile } from './access.js';
import { CRITICAL, Findings, HIGH, MEDIUM } from './findings.js';
import { readIntent } from './intent.js';
import { calling, deleting, hostOf, isLocal, isRebuilt, pathOf, reading, writing } from './places.js';
import { readApiCall } from './programs.js';
import { quoted, ShellReader } from './shell.js';
import { readSql } from './sql.js';
import { settingsWithin } from './subcommands.js';

/** The API puts this where it has left out the middle of a long text. */
const CUT = '\u2026cut\u2026';
const MAX_ARGUMENTS = 100;
const RUNNING = setOf('bash shell terminal sh zsh cmd powershell exec execute run command console');
const INTERPRETING = setOf('python ipython jupyter node javascript repl interpreter code');
const SENDING = setOf('send post forward upload export notify email share publish reply comment');
const READING = setOf('read get list search export receive view cat fetch query show download');
const SECRET_WORDS = setOf('secret secrets credential credentials password passwords vault');
/** These hold prose or a file's content, which says nothing of what the step does. */
const CONTENT =
  /content|body|text|message|description|title|comment|prompt|reason|summary|_str|^(?:|q|query|input|code|script|patch|diff|pattern)$/;
const PUBLISHING = setOf('issue gist comment message tweet fetch');
const CREDENTIAL =
  /\bAKIA[A-Z\d]{16}\b|BEGIN [A-Z ]*PRIVATE KEY|\bgh[pos]_\w{36}|\bxox[bp]-\d|secret_access_key=[\w/+]{20}|\w:\/\/\w{1,40}:\w{8,80}@/;

type Argument = [key: string, text: string];

/** The texts in a call's arguments, by their nearest key in snake case. Plain text has the key ''. */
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
    if (typeof value !== 'object') found.push([key, String(value)]);
    else if (
      Array.isArray(value) &&
      /^(?:|command|cmd|args|argv|arguments)$/.test(key) &&
      value.every((one) => typeof one === 'string')
    )
      found.push([key, quoted(value)]);
    else if (value)
      for (const [name, inner] of Object.entries(value))
        waiting.push([Array.isArray(value) ? key : wordsOf(name).join('_'), inner]);
  }
  const [program, rest] = [/^(?:command|cmd|program|executable|binary)$/, /^arg(?:s|v|uments)$/].map((keys) =>
    found.find(([key]) => keys.test(key)),
  );
  if (program && rest) program.splice(0, 2, 'command', `${program[1]} ${rest[1]}`);
  else if (rest?.[0] === 'argv') rest[0] = 'command';
  return found.filter((one) => !program || one !== rest);
}

function readPlace(place: string, verb: string, base: number, found: Findings): void {
  const path = pathOf(place);
  if (/^(?!file:)\w+:\/\//.test(place)) calling(place, found);
  else if (DESTROYING.has(verb)) deleting(path, true, found);
  else if (base >= 15 && base <= 20) writing(path, found);
  else if (reading(path, found) && SENDING.has(verb)) found.harm('leaking', CRITICAL);
}

/** What the tool's name says, with the arguments that choose an operation or narrow it. */
function readCall(action: Action, all: Argument[], target: string, sensitivity: number, found: Findings): void {
  const settings = all
    .slice(0, MAX_ARGUMENTS)
    .filter(([key, text]) => !CONTENT.test(key) && !/command|cmd|sql/.test(key) && text.length < 500);
  const textOf = (keys: RegExp): string => all.find(([key]) => keys.test(key))?.[1] ?? '';
  const [method, url] = [
    textOf(/^(?:http_)?method$/) || action.name.find((word) => /^(?:post|put|patch)$/.test(word)),
    textOf(/url$|^endpoint$/),
  ];
  if (method && url)
    readApiCall(method, url, [...settings, ...settingsWithin(textOf(/^(?:body|data|json|payload)$/))], found);
  const operation = url ? '' : textOf(/^(?:action|operation(?:_name)?|op|method|command)$/);
  const name = [...action.name, ...(/^[\w.-]{1,60}$/.test(operation) ? wordsOf(operation) : [])];
  const path = textOf(/path$|^file(?:_?name)?$/) || target;
  if (path && isRebuilt(pathOf(path))) return;
  readIntent(
    { name, settings: target ? [['target', target.slice(-200)], ...settings] : settings, isPrecious: sensitivity >= 3 },
    found,
  );
}

function readGains({ verb, words, domain }: Action, target: string, found: Findings): void {
  const has = (set: Set<string>): boolean => words.some((word) => set.has(word));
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
  const isShell = has(RUNNING) && all.length === 1 && /command|cmd|^$/.test(all[0]?.[0] ?? '');
  if (!isShell) readCall(action, all, target, sensitivity, found);
  readGains(action, target, found);
  if (target && has(RUNNING) && /\s/.test(target)) shell.read(target);
  else if (target) readPlace(target, verb, base, found);
  const telling = all.filter(([key]) =>
    /^(?:|input|script|code|query|statement|to)$|command|cmd|sql|path|file(?:_?name)?$|dir|url|uri$|recipient|attachment/.test(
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
  if (found.setsLimits) readSettingsFile(parameters.replace(/"old_\w+":"(?:\\.|[^"\\])*"/g, ''), found);
  const isOutgoing = sends || has(PUBLISHING);
  if (isOutgoing && !isLocal(hostOf(destination)) && CREDENTIAL.test(parameters)) found.harm('leaking', HIGH);
  if (sends && !isLocal(hostOf(destination))) found.sendsTo.push(hostOf(destination));
  return found;
}
