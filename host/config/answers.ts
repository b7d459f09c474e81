import { z } from 'zod';
import { file, secret, whole } from './values.js';

/** Every proxy takes these for a refusal, and Envoy knows no others. */
const status = z.literal([400, 401, 403, 404, 406, 410, 413, 429, 503]);

export const answers = z
  .strictObject({
    restricted: status.default(403),
    rate_limited: status.optional(),
    partial_body: status.default(413),
    overloaded: status.default(503),
    page: file.optional(),
  })
  .prefault({});

export const challenge = z.strictObject({
  secret: secret.optional(),
  difficulty: whole(1, 5, 4),
  pass_seconds: whole(1, 30 * 86_400, 86_400),
});
