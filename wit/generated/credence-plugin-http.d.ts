/** @module Interface credence:plugin/http@1.2.0 **/
/**
 * @throws {IoError} To return the error of the result, throw it, or an `Error` that has it as its `payload`.
 */
export function send(request: Request): Response;
/**
 * As `send`, with `bytes` in place of the request's body if they are given. The response's bytes come with it
 * only if its text may have lost some. Since 1.1.0.
 *
 * @throws {IoError} To return the error of the result, throw it, or an `Error` that has it as its `payload`.
 */
export function exchange(request: Request, bytes: Uint8Array | undefined): [Response, Uint8Array | undefined];
export type IoError = import('./credence-plugin-types.js').IoError;
export type Label = import('./credence-plugin-types.js').Label;
export interface Request {
  method: string,
  url: string,
  headers: Array<Label>,
  body?: string,
}
export interface Response {
  status: number,
  headers: Array<Label>,
  body: string,
}
