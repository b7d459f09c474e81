import { z } from 'zod';
import { DEFAULT_THRESHOLDS } from '../../common/decision/mass.js';
import { canonicalField } from '../../common/fields.js';
import { canonicalPlace, isPlace, UNNAMED } from '../../common/places.js';
import { parseRange } from '../base/address.js';
import { UNIX } from '../request/head.js';
import { DEFAULT_LIMITS } from '../sandbox/limits.js';
import { HOST_PATTERN } from '../sandbox/manifest.js';
import { answers, challenge } from './answers.js';
import { doors, serve } from './doors.js';
import { alert, alerting, bans } from './incidents.js';
import { labelHeaders } from './label-headers.js';
import { learned } from './learned.js';
import { envName, factor, file, headerName, list, range, ref, secret, share, whole } from './values.js';

export const MAX_EXCLUSIONS = 1000;

const proxyAddress = z
  .string()
  .refine(
    (text) => text === UNIX || parseRange(text),
    'must be an address or a CIDR range, such as "10.0.0.0/8", or "unix"',
  );

const rule = z.enum(['dempster', 'murphy']);

const thresholds = z.strictObject({
  restrict: share.default(DEFAULT_THRESHOLDS.restrict),
  suspicious: share.default(DEFAULT_THRESHOLDS.suspicious),
  trust: share.default(DEFAULT_THRESHOLDS.trust),
  observe_only: z.boolean().default(false),
  combine: rule.default('dempster'),
});

export const someThresholds = z
  .strictObject({ restrict: share, suspicious: share, trust: share, observe_only: z.boolean(), combine: rule })
  .partial();

const limits = z.strictObject({
  fuel: whole(10_000, 1e10, DEFAULT_LIMITS.fuel),
  memory_mb: whole(1, 2048, DEFAULT_LIMITS.memory_mb),
  stack_kb: whole(1, 900, DEFAULT_LIMITS.stack_kb),
  output_kb: whole(1, 4096, DEFAULT_LIMITS.output_kb),
  host_calls: whole(1, 10_000, DEFAULT_LIMITS.host_calls),
  log_kb: whole(0, 1024, DEFAULT_LIMITS.log_kb),
  http_timeout_ms: whole(1, 60_000, DEFAULT_LIMITS.http_timeout_ms),
  http_kb: whole(1, 16_384, DEFAULT_LIMITS.http_kb),
  state_mb: z.number().min(0.001).max(1e6).default(256),
});

const permissions = z.strictObject({
  read: list(z.string().transform(canonicalField)),
  state: z
    .union([z.boolean(), z.array(z.string().min(1).max(64)).max(64)], 'must be true, or a list of key prefixes')
    .optional(),
  http: list(
    z.string().toLowerCase().regex(HOST_PATTERN, 'must be a host, such as "api.example.com" or "*.example.com:8443"'),
  ),
  env: list(envName),
});

const onError = z.enum(['abstain', 'restrict']);

export const plugin = z.strictObject({
  ref,
  path: file,
  sha256: z
    .string()
    .toLowerCase()
    .regex(/^[0-9a-f]{64}$/, 'must be 64 hexadecimal digits')
    .optional(),
  credential: secret.optional(),
  public_key: z.string().min(1).max(8192).optional(),
  weight: factor.default(1),
  config: z.record(z.string(), z.unknown()).default({}),
  detections: z
    .record(
      z.string(),
      z.strictObject({ weight: factor.default(1), enabled: z.boolean().default(true), on_error: onError.optional() }),
    )
    .default({}),
  permissions: permissions.prefault({}),
  limits: limits.prefault({}),
  on_error: onError.optional(),
  isolation: z.enum(['instance', 'request']).default('instance'),
});

const resource = z.strictObject({
  routes: z.array(z.string().max(1024)).min(1).max(1000),
  hosts: list(z.string().min(1)),
  plugins: z.array(ref).max(256),
  thresholds: someThresholds.default({}),
});

const some = <T extends z.ZodType>(item: T): z.ZodArray<T> =>
  z
    .array(item)
    .max(256)
    .refine((items) => items.length > 0, 'is empty. List at least one, or leave the key out');
const fewStars = (text: string): boolean => text.split('*').length <= 5;

export const exclusion = z.strictObject({
  detections: some(
    z
      .string()
      .max(130)
      .regex(/^(?:[\w.*-]+\/[\w.*-]+|[\w.-]*\*[\w.*-]*)$/, 'must be plugin/detection, such as "web/xss" or "web/*"')
      .refine(fewStars, 'may have * four times'),
  ),
  fields: some(
    z
      .string()
      .max(256)
      .refine(isPlace, 'must be a place: path, query:NAME, body:NAME, header:NAME or cookie:NAME')
      .refine(
        (place) => !place.includes(UNNAMED),
        `has "${UNNAMED}", which anyone can give a field. Use its parent with *`,
      )
      .refine((place) => !/^\w+:\s/.test(place), 'has a space after the colon. Remove it')
      .refine(fewStars, 'may have * four times')
      .transform(canonicalPlace),
  ).optional(),
  routes: some(z.string().max(1024)).optional(),
  hosts: some(
    z.string().regex(/^(?:[^\s/:]+|\[[^\]]+\])$/, 'must be a host with no scheme or port, such as "example.com"'),
  ).optional(),
  methods: some(
    z
      .string()
      .toUpperCase()
      .regex(/^[A-Z_-]{1,32}$/, 'must be an HTTP method'),
  ).optional(),
  headers: some(headerName).optional(),
  clients: some(range).optional(),
  signed_in: z.boolean().optional(),
});

const statuses = z.array(z.int().min(100).max(599)).max(100);

const form = z.strictObject({
  ...resource.pick({ routes: true, hosts: true }).shape,
  methods: z.array(z.string().toUpperCase()).default(['POST', 'PUT']),
  action: ref,
  labels: z
    .record(
      z.string(),
      z.string().regex(/^(?:body|query|header|cookie):./, 'must be body:, query:, header: or cookie: and a name'),
    )
    .default({}),
  success: statuses.default([]),
  failure: statuses.default([400, 401, 402, 403, 422]),
  session: z
    .string()
    .regex(/^cookie:[^\s;=*]{1,128}\*?$/, 'must be cookie: and a name, which may end with *, such as "cookie:sid"')
    .optional(),
  session_days: z.number().positive().max(400).default(14),
});

const listSource = z.strictObject({
  ref,
  path: file,
  kind: z.enum(['addresses', 'domains', 'strings']).optional(),
  credential: secret.optional(),
  refresh_seconds: z.number().min(0.1).max(1e6).optional(),
});

const key = z.string().min(1).max(256);
/** Where a JSON log has each part of a request. */
const logKeys = z
  .strictObject({
    ...{ time: key, client: key, method: key, host: key, url: key, query: key, request: key, scheme: key, status: key },
    ...{ agent: key, referer: key, forwarded: key, headers: key, body: key },
  })
  .partial();

/** The one schema behind both TOML and the object form. docs/reference/config.md describes each key. */
export const schema = z.strictObject({
  include: list(z.union([file, z.strictObject({ path: file })], 'must be the path of a TOML file')),
  thresholds: thresholds.prefault({}),
  plugin: list(plugin, 256),
  preset: list(z.strictObject({ ref, plugins: z.array(ref).max(256) }), 256),
  resource: list(resource, 1000),
  exclusion: list(exclusion, MAX_EXCLUSIONS),
  client_ip: z
    .strictObject({ trusted_proxies: list(proxyAddress), header: headerName.default('x-forwarded-for') })
    .prefault({}),
  inspect: z
    .strictObject({
      body_kb: whole(1, 4096, 64),
      body_timeout_ms: whole(1, 600_000, 5000),
      response_kb: whole(1, 4096, 64),
      response_timeout_ms: whole(1, 60_000, 1000),
      on_partial_body: z.enum(['pass', 'refuse']).default('pass'),
      secret_headers: list(headerName),
    })
    .prefault({}),
  label_headers: labelHeaders,
  overload: z
    .strictObject({ max_pending: whole(1, 1_000_000, 2048), action: z.enum(['pass', 'refuse']).default('refuse') })
    .prefault({}),
  log: z
    .strictObject({
      level: z.enum(['debug', 'info', 'warn', 'error', 'silent']).default('info'),
      verdicts: z.enum(['all', 'flagged', 'none']).optional(),
    })
    .prefault({}),
  store: z
    .strictObject({
      path: file.optional(),
      url: z.union([secret, z.array(secret).min(1).max(16)], 'must be a URL or a secret, or a list of them').optional(),
      ca: file.optional(),
      sentinel_password: secret.optional(),
      prefix: z
        .string()
        .regex(/^[\w.:-]{1,64}$/, 'must be 1 to 64 letters, digits, ".", ":", "_" or "-"')
        .default('credence'),
      timeout_ms: whole(1, 10_000, 100),
    })
    .prefault({}),
  record: z
    .strictObject({
      enabled: z.boolean().optional(),
      excerpts: z.boolean().default(true),
      retention_days: z.number().positive().max(3650).default(30),
      payment_days: z.number().positive().max(3650).default(540),
      max_records: whole(1, 1e9, 500_000),
      max_mb: z.number().min(0.01).max(1e7).default(2048),
      sample: z
        .strictObject({
          trusted: share.default(0),
          accepted: share.default(0),
          suspected: share.default(1),
          restricted: share.default(1),
        })
        .prefault({}),
    })
    .prefault({}),
  form: list(form, 256),
  list: list(listSource, 64),
  learned,
  replay: z.strictObject({ keys: logKeys.default({}) }).prefault({}),
  geo: z
    .strictObject({ path: z.union([file, z.array(file).min(1).max(8)], 'must be a file, or a list of files') })
    .optional(),
  answers,
  challenge: challenge.optional(),
  bans: bans.optional(),
  alert: list(alert, 16),
  alerting,
  serve,
  ...doors,
});

/** The object form of `credence.toml`. Relative paths start at the working folder. */
export type Config = z.input<typeof schema>;
export type PluginConfig = z.input<typeof plugin>;

export type PluginSettings = z.output<typeof plugin>;
export type ExclusionSettings = z.output<typeof exclusion>;
export type ListSettings = z.output<typeof listSource>;
export type LogKeys = z.output<typeof logKeys>;
export type Policy = z.output<typeof thresholds>;

/** A config with its includes merged, its defaults filled in and its paths absolute. */
export type Settings = z.output<typeof schema> & {
  /** The folder from which relative paths start. */
  folder: string;
  /** The TOML files that it was read from. */
  files: string[];
  /** The `file:line` of each plugin, by its ref, and of each `exclusion DETECTION`. */
  declaredAt: Record<string, string>;
  /** What included profiles say that could not be applied. */
  setAside: string[];
  /** The content of `answers.page`. */
  page?: string;
};
