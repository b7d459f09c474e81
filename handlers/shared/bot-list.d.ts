/** The crawler-user-agents list without its samples and descriptions. scripts/build.ts writes it. */
export const bots: [pattern: string, kind: string][];
