/** @module Interface credence:plugin/state@1.2.0 **/
/**
 * @throws {IoError} To return the error of the result, throw it, or an `Error` that has it as its `payload`.
 */
export function get(key: string): string | undefined;
/**
 * With `only-new`, an existing key is left alone. Returns whether it wrote.
 *
 * @throws {IoError} To return the error of the result, throw it, or an `Error` that has it as its `payload`.
 */
export function set(key: string, value: string, ttl: number, onlyNew: boolean): boolean;
/**
 * Returns whether the key existed.
 *
 * @throws {IoError} To return the error of the result, throw it, or an `Error` that has it as its `payload`.
 */
export function remove(key: string): boolean;
/**
 * Returns the new value. `ttl` applies when the key is created.
 *
 * @throws {IoError} To return the error of the result, throw it, or an `Error` that has it as its `payload`.
 */
export function increment(key: string, amount: number, ttl: number): number;
/**
 * Returns whether the key existed.
 *
 * @throws {IoError} To return the error of the result, throw it, or an `Error` that has it as its `payload`.
 */
export function expire(key: string, ttl: number): boolean;
/**
 * Returns whether the member is new. `ttl` applies to the member.
 *
 * @throws {IoError} To return the error of the result, throw it, or an `Error` that has it as its `payload`.
 */
export function setAdd(key: string, member: string, ttl: number): boolean;
/**
 * Returns whether the member existed.
 *
 * @throws {IoError} To return the error of the result, throw it, or an `Error` that has it as its `payload`.
 */
export function setRemove(key: string, member: string): boolean;
/**
 * @throws {IoError} To return the error of the result, throw it, or an `Error` that has it as its `payload`.
 */
export function setHas(key: string, member: string): boolean;
/**
 * @throws {IoError} To return the error of the result, throw it, or an `Error` that has it as its `payload`.
 */
export function setMembers(key: string): Array<string>;
/**
 * Adds `amount`, which may be 0, and returns the total of the sliding window.
 *
 * @throws {IoError} To return the error of the result, throw it, or an `Error` that has it as its `payload`.
 */
export function rate(key: string, amount: number, window: number): number;
/**
 * Adds the member, if given, and returns how many different ones the window holds.
 *
 * @throws {IoError} To return the error of the result, throw it, or an `Error` that has it as its `payload`.
 */
export function distinct(key: string, member: string | undefined, window: number): number;
/**
 * Records a result, if given, and returns the window's tally.
 *
 * @throws {IoError} To return the error of the result, throw it, or an `Error` that has it as its `payload`.
 */
export function breaker(key: string, report: Report, window: number): Tally;
export type IoError = import('./credence-plugin-types.js').IoError;
/**
 * Successes and failures within a window.
 */
export interface Tally {
  successes: number,
  failures: number,
  /**
   * Failures since the last success.
   */
  streak: number,
}
/**
 * # Variants
 * 
 * ## `"none"`
 * 
 * ## `"success"`
 * 
 * ## `"failure"`
 */
export type Report = "none" | "success" | "failure";
