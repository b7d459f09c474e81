/** @module Interface credence:plugin/lists@1.2.0 **/
/**
 * Looks in a list that the detection reads as `list:REF`. A result that asked is not cached.
 */
export function find(ref: string, text: string): Entry | undefined;
export interface Entry {
  /**
   * For a domain, the one that is listed: the name itself, or its nearest parent.
   */
  text: string,
  rank?: number,
}
