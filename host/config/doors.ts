import { z } from 'zod';
import { api } from './api.js';
import { listen, secret, tls, whole } from './values.js';

const upstream = z
  .string()
  .refine(
    (text) => /^https?:\/\/[^/?#@\s]+\/?$/.test(text) && URL.canParse(text),
    'must be an origin, with a scheme and no path, such as "http://127.0.0.1:3000"',
  );

/** Each door is a table, and runs only where it is present. */
export const doors = {
  proxy: z
    .strictObject({
      listen: listen.prefault(8080),
      upstream,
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
  api: api.optional(),
  admin: z.strictObject({ listen: listen.prefault(8090), token: secret.optional(), tls: tls.optional() }).optional(),
};
