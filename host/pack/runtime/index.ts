// The host of a packed folder. The build bundles it into one file, which needs only web standards.

import { isFlagged } from '../../../common/decision/mass.js';
import { CredenceError, messageOf } from '../../base/errors.js';
import type { Logger } from '../../base/logger.js';
import type { Platform } from '../../base/platform.js';
import { Challenge } from '../../judge/challenge.js';
import { checkExclusions, checkLists, checkPlugin } from '../../judge/checks.js';
import type { Exchange } from '../../judge/exchange.js';
import { Generation } from '../../judge/generation.js';
import { Judge } from '../../judge/judge.js';
import type { ActivePlugin } from '../../judge/plan.js';
import { Plugin } from '../../judge/plugin.js';
import { judges } from '../../judge/registry.js';
import { Sessions } from '../../judge/sessions.js';
import type { Verdict } from '../../judge/types.js';
import { summarize } from '../../record/summary.js';
import type { Head } from '../../request/head.js';
import type { EventInput } from '../../request/types.js';
import { type Booted, boot, resume } from '../../sandbox/boot.js';
import { MemoryState } from '../../store/memory.js';
import { webPlatform } from './platform.js';
import { KeyValueState, type KeyValueStore } from './store.js';
import type { Pack } from './types.js';

export { guard } from '../../doors/middleware/fetch.js';
export { loadFiles } from './files.js';

const LEVELS = ['debug', 'info', 'warn', 'error', 'silent'];
const ABSENT = ['swap', 'reload', 'shadow', 'promote', 'rollback', 'report'];

interface Options {
  /** The variables that plugins are granted, and those that hold secrets. */
  env?: Record<string, unknown>;
  store?: KeyValueStore;
  log?: { write(line: string): unknown };
}

/** Workers allows no random draw outside a request, and a plugin's `init` may want one. */
function canDrawRandom(): boolean {
  try {
    return Boolean(crypto.getRandomValues(new Uint8Array(1)));
  } catch {
    return false;
  }
}

class PackedJudge extends Judge {
  /** Set while the start is put off until the first request. */
  start: (() => void) | undefined;

  override open(head: Head): Exchange {
    this.start?.();
    this.start = undefined;
    return super.open(head);
  }

  override report(exchange: Exchange, verdict: Verdict, keep: boolean | undefined): undefined {
    super.report(exchange, verdict, keep);
    const { verdicts } = exchange.settings.log;
    if (verdicts === 'all' || (verdicts === 'flagged' && (verdict.blocked || isFlagged(verdict.outcome))))
      this.log.write('info', 'verdict', summarize(exchange, verdict));
  }
}

function loggerFor(least: string, destination: Options['log']): Logger {
  return {
    write(level, msg, details) {
      if (LEVELS.indexOf(level) < LEVELS.indexOf(least)) return;
      const line = JSON.stringify({ level, time: Date.now(), ...details, msg });
      if (destination) destination.write(`${line}\n`);
      else console.log(line);
    },
  };
}

function start(packed: Pack['plugins'][number], env: object, log: Logger, platform: Platform): ActivePlugin {
  const { settings, compiled, started } = packed;
  const { ref, config, limits, isolation, permissions, hash } = settings;
  const granted = Object.entries(env).filter(
    ([name, value]) => permissions.env.includes(name) && typeof value === 'string',
  );
  const options = { config: JSON.stringify(config), env: Object.fromEntries(granted), limits, isolation };
  let booted: Booted;
  try {
    booted = started
      ? resume(compiled, options, platform, { ...started, lines: [] })
      : boot(compiled, options, platform);
  } catch (cause) {
    throw new CredenceError('BAD_PLUGIN', `plugin "${ref}": ${messageOf(cause)}`, { cause });
  }
  const plugin = new Plugin(settings, hash, booted.sandbox, booted.manifest, log, platform);
  for (const [level, text] of booted.lines) plugin.log(level, text);
  return { plugin, settings };
}

function challengeSecret({ settings }: Pack, env: Record<string, unknown>): string | undefined {
  const secret = settings.challenge?.secret;
  if (typeof secret !== 'object' || !('env' in secret)) return secret as string | undefined;
  const value = env[secret.env];
  if (typeof value === 'string' && value.trim()) return value.trim();
  throw new CredenceError('BAD_CONFIG', `challenge.secret: ${secret.env} is not set. Pass createHost({ env })`);
}

export function startPacked(pack: Pack, options: Options = {}): object {
  const { env = (globalThis as { process?: { env: Options['env'] } }).process?.env ?? {}, store } = options;
  const { settings } = pack;
  const log = loggerFor(settings.log.level, options.log);
  const platform = webPlatform(pack);
  const judge = new PackedJudge(platform, log);
  // Deno asks for a permission at each look, so only what is granted is looked at.
  const names = pack.plugins.flatMap((packed) => packed.settings.permissions.env);
  const variables = Object.fromEntries(names.map((name) => [name, env[name]]));
  const state = store ? new KeyValueState(store) : new MemoryState();
  const secret = challengeSecret(pack, env);

  function startPlugins(): void {
    const plugins = pack.plugins.map((packed) => start(packed, variables, log, platform));
    const lists = new Map(pack.lists);
    for (const active of plugins) checkPlugin(active, settings);
    checkExclusions(plugins, settings);
    checkLists(plugins, lists, settings);
    const generation = new Generation(settings, plugins, [], judge.stats, false, lists);
    generation.challenge = settings.challenge && new Challenge(settings.challenge, platform, state, secret);
    generation.sessions = Sessions.of(settings, platform, state, log);
    judge.switchTo(generation, { state, trial: false, cache: true });
  }
  try {
    startPlugins();
  } catch (error) {
    if (canDrawRandom() || (error as CredenceError).code !== 'BAD_PLUGIN') throw error;
    judge.start = startPlugins;
  }

  const refusing = ABSENT.map((name) => {
    const reason =
      name === 'report' ? 'keeps no record of verdicts' : 'cannot change. Run `credence pack`, and deploy again';
    return [name, () => Promise.reject(new CredenceError('BAD_ARGUMENT', `${name}: a packed host ${reason}`))];
  });
  const host = {
    ...Object.fromEntries(refusing),
    evaluate: (event: EventInput) => judge.evaluate(event),
    idle: () => judge.idle(),
    close: () => judge.close(),
  };
  judges.set(host, judge);
  return host;
}
