import { z } from 'zod';
import { isWebUrl, list, range, secret, whole } from './values.js';

export const MAX_BAN_SECONDS = 365 * 86_400;
export const ALERT_KINDS = ['surge', 'ban', 'detection', 'store', 'list', 'change'] as const;
export type AlertKind = (typeof ALERT_KINDS)[number];

export const bans = z.strictObject({
  after: whole(0, 500, 5),
  window: whole(1, 86_400, 60),
  seconds: whole(1, MAX_BAN_SECONDS, 3600),
  allow: list(range),
});
export type BanSettings = z.output<typeof bans>;

export const alert = z.strictObject({
  url: secret.refine(
    (url) => typeof url !== 'string' || isWebUrl(url),
    'must be an http or https URL with no user in it',
  ),
  secret: secret.optional(),
  on: z
    .array(z.enum(ALERT_KINDS))
    .min(1)
    .default([...ALERT_KINDS]),
});
export type AlertSettings = z.output<typeof alert>;

export const alerting = z
  .strictObject({ surge: whole(1, 1e9, 30), errors: whole(1, 1e9, 5), window: whole(1, 3600, 60) })
  .prefault({});
