/** @module Interface credence:plugin/http@1.0.0 **/
/**
 * @throws {IoError} To return the error of the result, throw it, or an `Error` that has it as its `payload`.
 */
export function send(request: Request): Response;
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
