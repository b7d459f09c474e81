/** @module Interface credence:plugin/intl@1.2.0 **/
/**
 * `formatter`, `arguments` and the result are JSON.
 *
 * @throws {string} To return the error of the result, throw it, or an `Error` that has it as its `payload`.
 */
export function call(formatter: string, method: string, arguments: string): string;
