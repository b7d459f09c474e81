/// <reference types="node" preserve="true" />
import './system/unbundled.js';
import type { Config } from './config/schema.js';
import { startHost } from './host.js';
import type { Host, HostOptions } from './types.js';

export { combine, conflict } from '../common/decision/combine.js';
export { type Decision, type Outcome, outcome, score, weight } from '../common/decision/mass.js';
export { CredenceError } from './base/errors.js';
export type { Verdict, Vote } from './judge/types.js';
export type { EventInput } from './request/types.js';
export type { Config, Host };

/**
 * Loads a config and its plugins. It opens no door, and does not keep the process alive.
 *
 * @example
 * const host = await createHost({ plugin: [{ ref: 'web', path: 'builtin:web' }] });
 * const { outcome } = await host.evaluate({ url: 'https://example.com/?id=1', ip: '192.0.2.1' });
 */
export function createHost(config: string | Config, { watch, log }: HostOptions = {}): Promise<Host> {
  return startHost(config, { watch, log, verdicts: log ? 'all' : 'none' });
}
