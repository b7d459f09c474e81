/** @module Interface credence:plugin/fetch@1.2.0 **/
/**
 * Without `follow`, a redirect is the answer.
 *
 * @throws {IoError} To return the error of the result, throw it, or an `Error` that has it as its `payload`.
 */
export function send(request: Request, bytes: Uint8Array | undefined, follow: boolean): Answer;
export type IoError = import('./credence-plugin-types.js').IoError;
export type Request = import('./credence-plugin-http.js').Request;
export type Response = import('./credence-plugin-http.js').Response;
export interface Answer {
  response: Response,
  /**
   * Only if the response's text may have lost some.
   */
  bytes?: Uint8Array,
  statusText: string,
  /**
   * The URL that answered, if a redirect led there.
   */
  redirectedTo?: string,
}
