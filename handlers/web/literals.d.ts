// The build derives these from the rules, in scripts/web-literals.ts.
/** By a detection's name, the literals of each of its rules in turn. */
export const literals: Record<string, string[][]>;
