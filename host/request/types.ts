export type HeadersInput =
  Readonly<Record<string, string | number | readonly string[] | undefined>> | Iterable<readonly [string, string]>;

/** What the origin answered. */
export interface ResponseInput {
  status: number;
  headers?: HeadersInput;
  /** For detections that read `response-body`. */
  body?: string | Uint8Array;
}

/** A request, or another event, to judge. */
export interface EventInput {
  /** GET by default. */
  method?: string;
  /** Absolute, or a path with its query. An event that is not an HTTP request may leave it out. */
  url?: string;
  headers?: HeadersInput;
  /** The peer's address. If it is one of `client_ip.trusted_proxies`, the client is read from the headers. */
  ip?: string;
  body?: string | Uint8Array;
  /** What the event is, such as `sign-in` or `payment`. The default is `request`. */
  action?: string;
  /** Facts that you know, such as `user.email`. Plugins cannot overwrite them. */
  labels?: Readonly<Record<string, string | number | boolean | undefined>>;
  /** Milliseconds since 1970. The default is now. */
  time?: number | Date;
  /** Events of different tenants share no state. */
  tenant?: string;
  /** With this, the response phase runs too. */
  response?: ResponseInput;
}

/** How much of a body the detections saw. */
export type BodySeen = 'full' | 'partial' | 'unseen';
