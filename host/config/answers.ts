import { z } from 'zod';
import { file, list, secret, whole } from './values.js';

/** Every proxy takes these for a refusal, and Envoy knows no others. */
const status = z.literal([400, 401, 403, 404, 406, 410, 413, 429, 503]);

const pageOrigin = z
  .string()
  .refine(
    (text) => text === '*' || (/^[a-z][a-z\d+.-]*:\/\/[^/?#@*\s]+\/?$/i.test(text) && URL.canParse(text)),
    'must be an origin with no path, such as "https://app.example", or "*"',
  )
  .transform((text) => (/^https?:/i.test(text) ? new URL(text).origin : text.replace(/\/$/, '')));

export const answers = z
  .strictObject({
    restricted: status.default(403),
    rate_limited: status.optional(),
    partial_body: status.default(413),
    overloaded: status.default(503),
    page: file.optional(),
    allow_origins: list(pageOrigin, 256),
  })
  .prefault({});

export const challenge = z.strictObject({
  secret: secret.optional(),
  difficulty: whole(1, 5, 4),
  pass_seconds: whole(1, 30 * 86_400, 86_400),
});
