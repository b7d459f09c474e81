/** @module Interface credence:plugin/config@1.2.0 **/
/**
 * The plugin's `config` table as a JSON object.
 */
export function get(): string;
/**
 * A variable that the manifest names and the operator grants.
 */
export function env(name: string): string | undefined;
