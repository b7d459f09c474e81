/** solver.ts, bundled by scripts/challenge.ts. */
export const text: string;
/** Its SHA-256 in base64, for the page's content security policy. */
export const hash: string;
