export type { Config } from './config/schema.js';
export { combine, conflict } from './decision/combine.js';
export { type Decision, type Outcome, outcome, score, weight } from './decision/mass.js';
export type { PluginStatus } from './engine/status.js';
export type { EventInput, Verdict, Vote } from './engine/types.js';
export { CredenceError } from './errors.js';
export { createHost, type Host, type HostOptions } from './host.js';
