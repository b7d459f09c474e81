/** One numbered change by call. */
export interface Change {
  number: number;
  /** Milliseconds since 1970. */
  time: number;
  host: string;
  what: string;
  /** The start of each live plugin's SHA-256 after it, by ref. */
  plugins: Record<string, string>;
}

interface Running {
  version: string;
  sha256: string;
}

/** What a host says of itself. */
export interface HostReport {
  id: string;
  name: string;
  /** The change that it runs. 0 is the files alone. */
  number: number;
  /** A later change that it could not load. */
  failed?: { number: number; error: string };
  /** The overrides that cannot apply there, by the change that made them. */
  setAside?: { number: number; keys: string[]; error: string }[];
  /** Why it does not run its files as they are now. */
  refusedFiles?: string;
  /** Why it cannot follow changes at all. */
  problem?: string;
  plugins: (Running & {
    ref: string;
    shadow?: Running & { compared: number; disagreements: number; errors: number };
  })[];
}

export interface FleetStatus {
  persist: boolean;
  /** The newest change. */
  number: number;
  /** This host comes first. One that has been silent for long is `gone`, and is not waited for. */
  hosts: (HostReport & { silentSeconds: number; gone: boolean })[];
  history: Change[];
  /** The last change of each other history that has met this one, and waits for a choice. */
  otherHistories: (Change & { id: string })[];
}
