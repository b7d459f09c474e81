import { z } from 'zod';
import { envName, file, isWebUrl, list, listen, ref, secret, tls, whole } from './values.js';

export const ACTIONS = ['proceed', 'proceed_with_caution', 'sandbox', 'escalate_to_human', 'deny'] as const;
export const POLICY_PROFILES = ['open', 'balanced', 'strict', 'critical'] as const;
export const STATES = ['A', 'B', 'C', 'D', 'E', 'F'] as const;

const tenant = ref.optional();
const key = z.union(
  [z.strictObject({ env: envName, tenant }), z.strictObject({ file, tenant }), z.string().min(1)],
  'must be { env = "NAME" } or { file = "PATH" }, with an optional tenant, or a string',
);
const NO_KEY = 'must list at least one key, such as [{ env = "CREDENCE_API_KEY" }]';
const share = (fallback: number): z.ZodDefault<z.ZodNumber> => z.number().min(0).max(100).default(fallback);

const points = z.int().min(0).max(100);

const llm = z.strictObject({
  url: z
    .string()
    .refine(isWebUrl, 'must be an http or https URL, such as "http://127.0.0.1:11434/v1". A password goes in `key`'),
  model: z.string().min(1).max(256),
  key: secret.optional(),
  scores: z
    .tuple([points, points], 'must be the lowest and the highest score, such as [11, 55]')
    .refine(([low, high]) => low <= high, 'must have the lower score first')
    .default([11, 55]),
  timeout_ms: whole(1, 30_000, 5000),
  max_calls: whole(1, 1000, 8),
});

export const api = z.strictObject({
  listen: listen.prefault(8082),
  grpc_listen: listen.optional(),
  tls: tls.optional(),
  keys: z
    .array(key)
    .max(1000)
    .prefault([])
    .refine((keys) => keys.length > 0, NO_KEY),
  recaptcha: z
    .strictObject({
      sites: list(
        z.strictObject({ key: z.string().min(1).max(128), hostnames: z.array(z.string().toLowerCase().min(1)).min(1) }),
      ),
      token_seconds: whole(1, 3600, 120),
      leaked_credentials: z.strictObject({ file }).optional(),
    })
    .prefault({}),
  decide: z
    .strictObject({
      routing: z.partialRecord(z.enum(STATES), z.partialRecord(z.enum(POLICY_PROFILES), z.enum(ACTIONS))).default({}),
    })
    .prefault({}),
  agent_risk: z
    .strictObject({ intrinsic: share(0.15), structural: share(0.45), policy: share(0.4), llm: llm.optional() })
    .prefault({})
    .refine(({ intrinsic, policy }) => intrinsic + policy > 0, 'needs a weight above 0 for intrinsic or policy'),
});

export type ApiSettings = z.output<typeof api>;
export type LlmSettings = z.output<typeof llm>;
