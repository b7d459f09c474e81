import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Status } from '../admin/fleet.js';
import { CredenceError, type ErrorCode, messageOf } from '../base/errors.js';
import { loadConfig } from '../config/load.js';
import { readSecret } from '../config/secret.js';
import type { HostReport } from '../deploy/fleet/types.js';
import type { PluginStatus } from '../judge/status-types.js';
import { dataFolder } from '../store/open.js';
import { showAddress } from '../transport/listen.js';
import { configFile } from './setup.js';
import { note, paint, print } from './terminal.js';

const POLL_MS = 200;
const CALL_TIMEOUT_MS = 180_000;

export interface AdminOptions {
  config?: string;
  admin?: string;
  timeout?: number;
}

/** The admin door's answer to a change. */
export interface Changed {
  plugins: PluginStatus[];
  persist: boolean;
  number?: number;
}

type Host = Status['hosts'][number];

const versionOf = (plugins: HostReport['plugins'], ref: string): string => {
  const plugin = plugins.find((one) => one.ref === ref);
  return `${plugin?.sha256} ${plugin?.shadow?.sha256}`;
};

export class AdminClient {
  readonly #url: string;
  readonly #token: string;
  readonly #timeoutSeconds: number;

  private constructor(url: string, token: string, timeoutSeconds: number) {
    this.#url = url.replace(/\/$/, '');
    this.#token = token;
    this.#timeoutSeconds = timeoutSeconds;
  }

  /** The flag and the variables come first. The config is read only for what they leave open. */
  static async open({ config, admin, timeout = 60 }: AdminOptions): Promise<AdminClient> {
    let url = admin ?? process.env.CREDENCE_ADMIN_URL;
    let token = process.env.CREDENCE_ADMIN_TOKEN?.trim();
    if (config || (!(url && token) && existsSync(configFile(config)))) {
      const settings = await loadConfig(configFile(config));
      const { listen, tls, token: given } = settings.admin ?? {};
      const host = listen?.host.replace(/^(?:0\.0\.0\.0|::)$/, '127.0.0.1') ?? '';
      url ??= listen && `${tls ? 'https' : 'http'}://${showAddress({ ...listen, host })}`;
      const file = join(dataFolder(settings), 'admin.token');
      if (given && !(admin && token)) token = await readSecret(given, 'admin.token');
      else if (!token && existsSync(file)) token = await readSecret({ file }, 'the admin token');
    }
    if (!url || !/^https?:\/\//.test(url) || !URL.canParse(url))
      throw new CredenceError(
        'BAD_ARGUMENT',
        'give the admin door as --admin http://HOST:PORT, or a config with [admin]',
      );
    if (!token)
      throw new CredenceError(
        'BAD_ARGUMENT',
        'there is no admin token here. Set CREDENCE_ADMIN_TOKEN, or CREDENCE_DATA_DIR if the host has that',
      );
    return new AdminClient(url, token, timeout);
  }

  /** Gives the answer's JSON, or its text if `accept` asks for that. */
  async call<T>(
    method: string,
    path: string,
    body?: Uint8Array | string,
    headers?: Record<string, string>,
  ): Promise<T> {
    const response = await fetch(this.#url + path, {
      method,
      headers: { authorization: `Bearer ${this.#token}`, ...headers },
      body: body as BodyInit,
      redirect: 'error',
      signal: AbortSignal.timeout(CALL_TIMEOUT_MS),
    }).catch((error) => {
      // Other messages may quote the token.
      const reason = error.cause ? messageOf(error.cause) : error.name;
      throw new CredenceError(
        'SOURCE_UNAVAILABLE',
        `the admin door does not answer (${reason}). Is \`credence serve\` running?`,
      );
    });
    if (response.ok && headers?.accept === 'text/plain') return (await response.text()) as T;
    const answer = await response.json().catch(() => undefined);
    if (response.ok && answer) return answer;
    const remedy =
      response.status === 401
        ? 'the token is wrong. Set CREDENCE_ADMIN_TOKEN, or CREDENCE_DATA_DIR if the host has that'
        : answer?.error;
    const code: ErrorCode = answer?.code && answer.code !== 'BAD_ARGUMENT' ? answer.code : 'BAD_CONFIG';
    const error = new CredenceError(
      code,
      remedy ?? `that is no admin door: it answered ${response.status}. Check --admin`,
    );
    throw Object.assign(error, { permissions: answer?.permissions });
  }

  /** Makes a change, and waits until every host that was there has it. With a ref, each must run the same version of that. */
  async change(what: string, ref: string | undefined, make: () => Promise<Changed>): Promise<void> {
    const before = (await this.call<Status>('GET', '/status')).hosts;
    for (const { name, silentSeconds } of before.filter(({ gone }) => gone))
      note(`warning: ${name} has been silent for ${silentSeconds} s, and is not waited for`);
    const { plugins, persist, number = 0 } = await make();
    if (!persist) {
      print(paint(`${what}.`));
      return note('warning: this reached one host, and a restart will undo it. Set admin.persist = true');
    }
    const wrongWith = ({ failed, problem, number: own, plugins: running }: Host): string | undefined => {
      if (own < number) return failed && failed.number >= number ? `cannot load it: ${failed.error}` : problem;
      if (!ref || versionOf(running, ref) === versionOf(plugins, ref)) return undefined;
      return own > number ? `has change ${own}, which replaced it` : 'runs another version, since its files differ';
    };
    for (const deadline = performance.now() + this.#timeoutSeconds * 1000; ; await sleep(POLL_MS)) {
      const all = (await this.call<Status>('GET', '/status')).hosts;
      const hosts = all.filter(({ id, gone }) => !gone || before.some((one) => one.id === id && !one.gone));
      const wrong = hosts.flatMap((host) => (wrongWith(host) ? `${host.name} ${wrongWith(host)}` : []));
      const late = hosts.filter((host) => host.number < number && !wrongWith(host));
      if (late.length > 0 && performance.now() < deadline) continue;
      const lines = [...wrong, ...late.map(({ name }) => `${name} has not switched within ${this.#timeoutSeconds} s`)];
      if (lines.length === 0)
        return print(
          paint(
            `${what}, as change ${number}. ${hosts.length === 1 ? 'The one host has' : `All ${hosts.length} hosts have`} it.`,
          ),
        );
      const remedy = `Change ${number} stands on the others. To undo it, run: credence rollback --to ${number - 1}`;
      throw new CredenceError('BAD_PLUGIN', [...lines, remedy].join('\n'));
    }
  }
}
