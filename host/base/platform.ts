/** What portable code needs and web standards lack. `system/platform.ts` has Node's. */
export interface Platform {
  /** The SHA-256 of a text, in base64url. Web Crypto's is asynchronous, and a guest cannot wait. */
  sha256(text: string): string;
  /**
   * Undoes one content coding of bytes that may be cut short, and stops once it is past `cap`.
   * Undefined if the coding is unknown, or gives nothing.
   */
  decompress(
    coding: string,
    bytes: Uint8Array,
    cap: number,
  ): Promise<{ bytes: Uint8Array; damaged: boolean } | undefined>;
  /** Resolves after the I/O that is due now, such as sending a response. */
  nextTurn(): Promise<void>;
  /** The CPU time that this thread has used, in milliseconds. */
  cpuMs(): number;
  /** Runs the body of a function, with these values in place of the globals of the same names. */
  runScript(body: string, globals: Record<string, unknown>): unknown;
}
