import { z } from 'zod';
import { api } from './api.js';
import { file, list, listen, secret, tls, whole } from './values.js';

const upstream = z
  .string()
  .refine(
    (text) => /^unix:\/[^\0]{1,103}$/.test(text) || (/^https?:\/\/[^/?#@\s]+\/?$/.test(text) && URL.canParse(text)),
    'must be an origin with no path, such as "http://127.0.0.1:3000", or a socket, such as "unix:/run/app.sock"',
  );

/** How to check an https origin: the name on its certificate, and who signed that. */
const upstreamTls = z.strictObject({ name: z.hostname(), ca: file }).partial().optional();

const origin = z.strictObject({
  hosts: list(z.string().min(1)),
  routes: z.array(z.string()).min(1).max(1000).default(['/{*rest}']),
  upstream,
  upstream_tls: upstreamTls,
});
export type OriginSettings = Pick<z.output<typeof origin>, 'upstream' | 'upstream_tls'>;

/** What holds for every door. */
export const serve = z
  .strictObject({
    workers: z.int().min(1).max(256).optional(),
    drain_delay_ms: whole(0, 600_000, 0),
    drain_timeout_ms: z.int().min(0).max(3_600_000).optional(),
  })
  .prefault({});

/** Each door is a table, and runs only where it is present. */
export const doors = {
  proxy: z
    .strictObject({
      listen: listen.prefault(8080),
      upstream: upstream.optional(),
      upstream_tls: upstreamTls,
      origin: list(origin, 256),
      http2: z.boolean().default(true),
      relay: z.boolean().default(true),
      workers: whole(1, 256, 1),
      tls: tls.optional(),
      connect_timeout_ms: whole(1, 600_000, 5000),
      response_timeout_ms: whole(1, 3_600_000, 60_000),
      client_timeout_ms: whole(100, 3_600_000, 30_000),
      idle_timeout_ms: whole(100, 86_400_000, 3_600_000),
      drain_timeout_ms: whole(0, 3_600_000, 20_000),
      max_connections: whole(1, 1_000_000, 16_384),
    })
    .optional(),
  forward_auth: z
    .strictObject({
      listen: listen.prefault(8081),
      dialect: z.enum(['nginx', 'caddy', 'traefik', 'envoy']),
      path_prefix: z.string().default(''),
    })
    .optional(),
  envoy: z.strictObject({ listen: listen.prefault(8084), tls: tls.optional() }).optional(),
  haproxy: z.strictObject({ listen: listen.prefault(8085) }).optional(),
  api: api.optional(),
  admin: z
    .strictObject({
      listen: listen.prefault(8090),
      token: secret.optional(),
      tls: tls.optional(),
      persist: z.boolean().default(false),
      secret: secret.optional(),
    })
    .optional(),
};

/** The names of the doors that these settings open. */
export const doorsOf = (settings: object): string[] => Object.keys(doors).filter((door) => Reflect.get(settings, door));
