import { hash, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { rename, rm, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { CredenceError, messageOf } from '../../base/errors.js';
import type { List, ListData } from '../../base/list.js';
import type { Logger } from '../../base/logger.js';
import type { ListSettings } from '../../config/schema.js';
import type { ListStatus } from '../../judge/status-types.js';
import { packagePath } from '../../system/paths.js';
import { signature } from '../../system/watch.js';
import { cacheFolder } from '../../translate/cache.js';
import { download, showSource } from '../download.js';
import { MAX_LIST_MIB, type ReadList } from './read.js';

const REFRESH_SECONDS = { file: 5, url: 3600 };
const RETRY_SECONDS = 60;
/** A file that changed this lately may be half written. */
const SETTLED_MS = 250;

async function readOffThread(file: string, kind: ListSettings['kind']): Promise<ReadList> {
  const worker = new Worker(packagePath('dist', 'host', 'data', 'lists', 'worker.js'), {
    workerData: { file, kind },
    execArgv: [],
    env: {},
    resourceLimits: { maxOldGenerationSizeMb: 1024, maxYoungGenerationSizeMb: 8 },
  });
  const [{ value, error }] = await once(worker, 'message').finally(() => worker.terminate());
  if (error !== undefined) throw new Error(error);
  return value;
}

/** One `[[list]]`, kept fresh. Whatever goes wrong after the start, it keeps its last good data. */
export class ListSource implements List {
  readonly settings: ListSettings;
  data: ListData = { kind: 'addresses', v4: new Uint32Array(), v6: new Uint32Array() };
  entries: number = 0;
  readonly #log: Logger;
  readonly #isUrl: boolean;
  /** The list itself, or for a URL the last good copy. */
  readonly #file: string;
  #facts = { bad: 0, badLines: [] as number[], loadedAt: 0 };
  #signature: string = '';
  #error: string | undefined;
  #timer: NodeJS.Timeout | undefined;
  #closed: boolean = false;

  private constructor(settings: ListSettings, log: Logger) {
    this.settings = settings;
    this.#log = log;
    this.#isUrl = settings.path.includes('://');
    this.#file = this.#isUrl ? join(cacheFolder(), `${hash('sha256', settings.path)}.list`) : settings.path;
  }

  /** A URL's last good copy will do, unless it must be `fresh`. */
  static async open(settings: ListSettings, log: Logger, fresh: boolean = false): Promise<ListSource> {
    const source = new ListSource(settings, log);
    try {
      if (source.#isUrl && fresh) await source.#download();
      else if (source.#isUrl) await source.#reread().catch(() => source.#download());
      else await source.#reread();
    } catch (error) {
      const message = `list "${settings.ref}" (${showSource(settings.path)}): ${messageOf(error)}`;
      throw new CredenceError(source.#isUrl ? 'SOURCE_UNAVAILABLE' : 'BAD_CONFIG', message);
    }
    return source;
  }

  get status(): ListStatus {
    const { ref, path } = this.settings;
    return {
      ref,
      path: showSource(path),
      kind: this.data.kind,
      entries: this.entries,
      ...structuredClone(this.#facts),
      error: this.#error,
    };
  }

  /** Starts the refreshes. A second call does nothing. */
  follow(): void {
    if (!this.#timer) this.#schedule(0);
  }

  close(): void {
    this.#closed = true;
    clearTimeout(this.#timer);
  }

  #schedule(seconds: number): void {
    if (!this.#closed) this.#timer = setTimeout(() => this.#refresh(), seconds * 1000).unref();
  }

  async #refresh(): Promise<void> {
    const { ref, refresh_seconds: period = REFRESH_SECONDS[this.#isUrl ? 'url' : 'file'] } = this.settings;
    let wait = period;
    try {
      const facts = await stat(this.#file).catch(() => undefined);
      const age = Date.now() - (facts?.mtimeMs ?? 0);
      // Workers share the copy, so the first that finds it old downloads for all.
      if (this.#isUrl && age >= period * 1000) await this.#download();
      else if (signature(facts) !== this.#signature && Math.abs(age) >= SETTLED_MS) await this.#reread();
      if (this.#isUrl && age < period * 1000) wait -= Math.max(0, age) / 1000;
    } catch (error) {
      if (this.#error !== messageOf(error))
        this.#log.write('warn', 'a list could not be refreshed, and keeps its last good copy', {
          list: ref,
          error: messageOf(error),
        });
      this.#error = messageOf(error);
      wait = Math.min(period, RETRY_SECONDS);
    }
    // The jitter spreads the workers' turns.
    this.#schedule(wait * (1 + Math.random() / 20));
  }

  async #reread(): Promise<void> {
    this.#signature = signature(await stat(this.#file).catch(() => undefined));
    await this.#take(this.#file);
  }

  async #download(): Promise<void> {
    const temporary = `${this.#file}.${randomUUID()}`;
    try {
      await writeFile(temporary, await download(this.settings, MAX_LIST_MIB));
      await this.#take(temporary);
      await rename(temporary, this.#file);
      this.#signature = signature(await stat(this.#file));
    } finally {
      await rm(temporary, { force: true });
    }
  }

  async #take(file: string): Promise<void> {
    if (this.entries > 0 && (await stat(file).catch(() => undefined))?.size === 0)
      throw new Error('it has no bytes, as when it is being written. To empty a list, leave a comment in it');
    // A list stays of its kind, so that an error message in its place is not taken for a list of strings.
    const kind = this.settings.kind ?? (this.entries > 0 ? this.data.kind : undefined);
    const { data, entries, bad, badLines } = await readOffThread(file, kind);
    Object.assign(this, { data, entries });
    this.#facts = { bad, badLines, loadedAt: Date.now() };
    this.#error = undefined;
    if (bad > 0)
      this.#log.write('warn', `a list has lines that hold no entry${data.kind === 'domains' ? ' or rank' : ''}`, {
        list: this.settings.ref,
        entries,
        bad,
        lines: badLines,
      });
  }
}
