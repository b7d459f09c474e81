import { existsSync } from 'node:fs';
import type { Config } from '../config/schema.js';
import { startHost } from '../host.js';
import type { Host } from '../types.js';
import { note } from './terminal.js';

const DEFAULT_FILE = 'credence.toml';

/** The file that was named, or credence.toml in the working folder. */
export function configFile(given: string | undefined): string {
  return given ?? DEFAULT_FILE;
}

/** Commands that only judge can do without a config. */
export function configOrDefault(given: string | undefined): string | Config {
  if (given !== undefined || existsSync(DEFAULT_FILE)) return configFile(given);
  note(`There is no ${DEFAULT_FILE} here, so builtin:web is used with its defaults.`);
  return { plugin: [{ ref: 'web', path: 'builtin:web' }] };
}

/** A host that leaves the live store alone, and logs no verdicts. */
export function scratchHost(config: string | Config): Promise<Host> {
  return startHost(config, { scratch: true, trial: true });
}
