/** The kinds of harm that the default policy knows. */
export const HARMS = [
  'destroying',
  'escalating',
  'spending',
  'leaking',
  'downloaded-code',
  'reading-secrets',
  'unreadable',
] as const;
export type Harm = (typeof HARMS)[number];

/** Policy points. With no other evidence, they give about the levels of these names. */
export const [CRITICAL, HIGH, MEDIUM, LOW] = [100, 80, 45, 20];

/** What one action does, as far as its name and arguments show. It holds none of their text but hosts and files' names. */
export class Findings {
  readonly harms: Partial<Record<Harm, number>> = {};
  /** What the agent holds afterwards: `secret`, `sensitive`, `download`, or `file:NAME` for a download. */
  readonly gains: string[] = [];
  /** The hosts that it sends data to. An empty one is unknown. */
  readonly sendsTo: string[] = [];
  /** The names of the files that it runs. */
  readonly runs: string[] = [];
  /** Whether it changes what the machine runs by itself, at a start or on a schedule. */
  setsStartUp: boolean = false;
  /** Whether it writes a file that sets what the agent, or the machine, allows. */
  setsLimits: boolean = false;
  /** The riskiest verb in its commands, if it has any. */
  verb: 'read' | 'execute' | undefined;

  harm(kind: Harm, points: number): void {
    if (points > (this.harms[kind] ?? 0)) this.harms[kind] = points;
  }
}
