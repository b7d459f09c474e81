/** @module Interface credence:plugin/description@1.2.0 **/
export type Label = import('./credence-plugin-types.js').Label;
/**
 * # Variants
 * 
 * ## `"enrich"`
 * 
 * ## `"decide"`
 * 
 * ## `"decide-response"`
 * 
 * ## `"feedback"`
 */
export type Phase = "enrich" | "decide" | "decide-response" | "feedback";
/**
 * Holds when any of `fields` passes `test` against any of `values`.
 * A host refuses a plugin with a test that it does not know.
 */
export interface Condition {
  test: string,
  fields: Array<string>,
  values: Array<string>,
}
/**
 * Fires when all of its conditions hold, so an empty trigger always fires.
 */
export type Trigger = Array<Condition>;
/**
 * A sliding-window count that the host keeps, and passes as the field `count:NAME`.
 */
export interface Counter {
  name: string,
  /**
   * The fields whose values make the key. An event that lacks one is not counted.
   */
  by: Array<string>,
  /**
   * Milliseconds.
   */
  window: number,
  /**
   * The phase that adds one, if any of `triggers` fires.
   */
  phase: Phase,
  triggers: Array<Trigger>,
}
export interface Capabilities {
  /**
   * Present if the detection uses state, with the shared key prefixes that it needs.
   */
  state?: Array<string>,
  /**
   * Hosts for outbound requests.
   */
  http: Array<string>,
  /**
   * Environment variables.
   */
  env: Array<string>,
}
export interface Detection {
  name: string,
  phases: Array<Phase>,
  /**
   * The host passes these fields and no others.
   */
  reads: Array<string>,
  /**
   * The detection is called only if one of these fires. Otherwise it abstains.
   */
  triggers: Array<Trigger>,
  counters: Array<Counter>,
  capabilities: Capabilities,
  /**
   * `description` is shown to operators. A host ignores names that it does not know.
   */
  labels: Array<Label>,
}
export interface PluginManifest {
  version: string,
  detections: Array<Detection>,
  /**
   * `config` holds the shape of the plugin's config as JSON. A host ignores other names.
   */
  labels: Array<Label>,
}
