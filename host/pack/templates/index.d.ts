export interface Verdict {
  id: string;
  outcome: 'trusted' | 'accepted' | 'suspected' | 'restricted';
  blocked: boolean;
  score: number;
  tags: string[];
  labels: Record<string, string>;
  votes: { plugin: string; detection: string; tags: string[]; error?: string }[];
  body?: 'full' | 'partial' | 'unseen';
  retryAfter?: number;
}

export interface Host {
  evaluate(event: {
    url?: string;
    action?: string;
    method?: string;
    headers?: Iterable<[string, string]> | Record<string, string | string[] | undefined>;
    ip?: string;
    body?: string | Uint8Array;
    labels?: Record<string, string | number | boolean | undefined>;
    time?: number | Date;
    tenant?: string;
    response?: { status: number; headers?: Record<string, string>; body?: string | Uint8Array };
  }): Promise<Verdict>;
  /** Resolves once feedback has run. */
  idle(): Promise<void>;
  close(): Promise<void>;
}

export interface Store {
  get(key: string): Promise<string | null | undefined> | string | null | undefined;
  /** May return false, and write nothing, if the key no longer holds `previous`. */
  set(key: string, value: string, options: { expires?: number; previous?: string }): unknown;
}

export function createHost(options?: {
  env?: object;
  store?: Store;
  log?: { write(line: string): unknown };
}): Promise<Host>;

export function guard<Context = unknown>(
  host: Host,
  handler: (request: Request, verdict: Verdict, context: Context, ...rest: never[]) => Response | Promise<Response>,
  options?: {
    ip?(request: Request, context: Context): string | undefined;
    onBlock?(request: Request, verdict: Verdict, status: number): Response | Promise<Response>;
  },
): (request: Request, context?: Context, ...rest: unknown[]) => Promise<Response>;
