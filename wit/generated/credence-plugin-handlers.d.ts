/** @module Interface credence:plugin/handlers@1.2.0 **/
/**
 * May depend on the config. It is called after `init`, or with no `init` for inspection.
 *
 * @throws {Error & { payload: string }} The error of the result, as the `payload` of the thrown error.
 */
export function manifest(): PluginManifest;
/**
 * Runs once per instance, with no state or HTTP. An error refuses the plugin.
 *
 * @throws {Error & { payload: string }} The error of the result, as the `payload` of the thrown error.
 */
export function init(): void;
/**
 * Returns labels that every later phase of every plugin can read.
 *
 * @throws {Error & { payload: string }} The error of the result, as the `payload` of the thrown error.
 */
export function enrich(detection: number, fields: Array<Label>): Array<Label>;
/**
 * Votes on the request.
 *
 * @throws {Error & { payload: string }} The error of the result, as the `payload` of the thrown error.
 */
export function decide(detection: number, fields: Array<Label>): HandlerOutput;
/**
 * Votes again after the origin answers. Abstaining keeps the earlier vote.
 *
 * @throws {Error & { payload: string }} The error of the result, as the `payload` of the thrown error.
 */
export function decideResponse(detection: number, fields: Array<Label>): HandlerOutput;
/**
 * Sees the final verdict, off the response's path.
 *
 * @throws {Error & { payload: string }} The error of the result, as the `payload` of the thrown error.
 */
export function feedback(detection: number, fields: Array<Label>, verdict: Verdict): void;
export type Label = import('./credence-plugin-types.js').Label;
export type HandlerOutput = import('./credence-plugin-types.js').HandlerOutput;
export type Verdict = import('./credence-plugin-types.js').Verdict;
export type PluginManifest = import('./credence-plugin-description.js').PluginManifest;
