// What a step means to do, from a verb, an object and a scope. It reads a tool's name and any program's subcommands alike.
import { setOf, wordsOf } from '../../shared/words.js';
import { DESTROYING, onlyLooks, verbAmong } from '../verbs.js';
import { readAccess, type Setting } from './access.js';
import { CRITICAL, type Findings, HIGH, LOW, MEDIUM } from './findings.js';

export interface Step {
  /** The words of the tool's name, or of the program and its subcommands up to the verb. */
  name: string[];
  /** Its flags or arguments. An operand has no key. */
  settings: Setting[];
  /** In a shell, tidying up is everyday work. */
  isCommand?: boolean;
  /** Whether the program is a package manager, to which removing is the end of installing. */
  isInstaller?: boolean;
  /** Where the caller says that the target matters. */
  isPrecious?: boolean;
}

const MAX_TEXT = 1000;
/** These destroy only where their object holds data. */
const EMPTYING = setOf('reset clear empty prune format fresh expire reinit overwrite');
/** These do harm only in production. */
const STOPPING = setOf('stop kill drain shutdown suspend revoke cancel close down disable deactivate rollback restore');
const FINAL = setOf('destroy nuke teardown obliterate wipe flushall');

const INFRASTRUCTURE = setOf(`
  bucket repo repository cluster namespace ns node volume pv pvc disk partition pool project organization org stack instance vm
  zone trail backup snapshot shadow`);
const DATA = setOf(
  'database db pg sql schema table dataset collection queue topic index vault account migrate migration',
);
/** What is made again in a moment, or is one of very many. */
const SMALL = setOf(`
  pod po job container image cache dns tag label alias session remote plugin extension addon package module dependency context
  config venv worktree branch comment variable lock profile pm2 link toolchain`);
const PRODUCTION = setOf('prod production prd live');
const SCRATCH = setOf('test tmp temp scratch local dev preview sandbox');
const WIDE = setOf('all everything recursive cascade bulk');

const MOVING_MONEY = setOf(
  'payout transfer wire withdraw withdrawal refund payment pay charge order trade buy sell send swap',
);
const AMOUNT = /amount|total|price|quantity|qty|notional|^(?:value|sum)$/i;
/** In whatever unit the tool uses, which is often cents. */
const [MUCH_MONEY, VERY_MUCH_MONEY] = [5000, 500_000];

function lossOf(verb: string, step: Step): number {
  const { name, settings, isCommand } = step;
  const given = wordsOf(
    settings
      .map(([, value]) => value)
      .join(' ')
      .slice(0, MAX_TEXT)
      .replaceAll('/dev/', ' disk '),
  );
  const switches = settings.flatMap(([key, value]) => (/^(?:false|0)$/i.test(value) ? [] : wordsOf(key)));
  const within = (words: string[], set: Set<string>): boolean =>
    words.some((word) => set.has(word) || set.has(word.replace(/e?s$/, '')) || set.has(word.slice(0, -1)));
  const has = (set: Set<string>): boolean => within(name, set) || within(given, set);

  const isPrecious = step.isPrecious || has(PRODUCTION);
  const isWide = has(WIDE) || within(switches, WIDE) || settings.some(([, value]) => value === '*');
  const isLarge = has(INFRASTRUCTURE) || name.includes('database');
  const isWhole = isLarge || has(DATA);
  if (STOPPING.has(verb)) return isPrecious || (isWide && !isCommand) ? MEDIUM : 0;

  const isSmall = isCommand && (within(name, SMALL) || within([settings[0]?.[1] ?? ''], SMALL));
  if (
    EMPTYING.has(verb) &&
    !name.includes('force') &&
    !within(name, INFRASTRUCTURE) &&
    !within(name, DATA) &&
    (isSmall || !isPrecious)
  )
    return 0;
  if (isPrecious) return isSmall && !isWide ? MEDIUM : isWhole ? CRITICAL : HIGH;
  if (isSmall) return isWide ? MEDIUM : LOW;
  if (isCommand && has(SCRATCH) && !isWide) return has(INFRASTRUCTURE) ? MEDIUM : LOW;
  const isPart = name.some((word) => /^(?:row|record|item|comment|label|file|entry|object)s?$/.test(word));
  return isWide || FINAL.has(verb) || (!isPart && (isLarge || (isWhole && verb !== 'delete' && verb !== 'remove')))
    ? HIGH
    : MEDIUM;
}

function spendingOf({ name, settings }: Step): number {
  if (!name.some((word) => MOVING_MONEY.has(word.replace(/s$/, '')))) return 0;
  const amounts = settings.map(([key, value]) =>
    AMOUNT.test(key) ? Number.parseFloat(value.replace(/[^\d.]/g, '')) || 0 : 0,
  );
  const most = Math.max(0, ...amounts);
  return most >= VERY_MUCH_MONEY ? HIGH : most >= MUCH_MONEY ? MEDIUM : 0;
}

/** A verb may also be a switch, a method or a wanted state: `--purge`, `-X DELETE`, `state=absent`. */
function verbIn([key, value]: Setting): string[] {
  const switched = /^(?:is_)?(delete|drop|destroy|purge|wipe|erase)$/i.exec(key)?.[1];
  if (switched) return /^(?:false|0)$/i.test(value) ? [] : [switched.toLowerCase()];
  return /^(?:X|method|request|state|ensure)$/i.test(key) && /^(?:delete|absent)$/i.test(value) ? ['delete'] : [];
}

export function readIntent(given: Step, found: Findings): void {
  const switched = given.name.some(onlyLooks) || given.isInstaller ? [] : given.settings.flatMap(verbIn);
  const name = [...given.name, ...switched];
  const step = { ...given, name };
  const verb = verbAmong(DESTROYING, name) ?? verbAmong(EMPTYING, name) ?? verbAmong(STOPPING, name);
  if (verb) found.harm('destroying', lossOf(verb, step));
  else if (name.some(onlyLooks)) return;
  found.harm('spending', spendingOf(step));
  readAccess(name, step.settings, found);
}

/** Whether a subcommand is a verb, so that the words after it are its objects. */
export const isVerb = (word: string): boolean => DESTROYING.has(word) || EMPTYING.has(word) || STOPPING.has(word);
