/** Stable codes. docs/reference/library.md gives the remedy for each. */
export type ErrorCode =
  | 'BAD_ARGUMENT'
  | 'BAD_CONFIG'
  | 'BAD_LOG'
  | 'BAD_PLUGIN'
  | 'BUILD_FAILED'
  | 'CLOSED'
  | 'LISTEN_FAILED'
  | 'NOT_GRANTED'
  | 'SOURCE_UNAVAILABLE'
  | 'STORE_UNAVAILABLE';

/** The one error that Credence throws. Its message names the value, the place and the remedy. */
export class CredenceError extends Error {
  override readonly name: string = 'CredenceError';
  readonly code: ErrorCode;
  /** With NOT_GRANTED: the `permissions` under which the plugin would load. */
  declare permissions?: object;

  constructor(code: ErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
