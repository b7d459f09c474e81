import { z } from 'zod';
import { NAME } from '../../common/contract.js';
import { parseRange } from '../base/address.js';
import { ENV_PATTERN } from '../sandbox/manifest.js';

export const ref = z.string().regex(NAME, 'must be 1 to 64 letters, digits, ".", "_" or "-"');
export const share = z.number().min(0).max(1);
export const factor = z.number().min(0).max(1000);
export const envName = z.string().regex(ENV_PATTERN, 'must be the name of an environment variable');
export const headerName = z
  .string()
  .toLowerCase()
  .regex(/^[a-z0-9_.-]+$/, 'must be a header name');
export const file = z.string().min(1);

export function whole(min: number, max: number, fallback: number): z.ZodDefault<z.ZodInt> {
  return z.int().min(min).max(max).default(fallback);
}

export function list<T extends z.ZodType>(item: T, max: number = 10_000): z.ZodDefault<z.ZodArray<T>> {
  return z.array(item).max(max).default([]);
}

export const range = z.string().refine(parseRange, 'must be an address or a CIDR range, such as "10.0.0.0/8"');

export const secret = z.union(
  [z.strictObject({ env: envName }), z.strictObject({ file }), z.string().min(1)],
  'must be { env = "NAME" }, { file = "PATH" } or a string',
);
export type Secret = z.output<typeof secret>;

export interface Address {
  host: string;
  port: number;
}

/** A port alone listens on loopback. */
export const listen = z.union([z.string(), z.int()]).transform((value, context): Address => {
  const match = /^(?:(?:\[([0-9a-f:.]+)\]|([\w.-]*)):)?(\d{1,5})$/i.exec(String(value));
  const port = Number(match?.[3]);
  if (!(port <= 65535))
    context.addIssue({ code: 'custom', message: 'must be a host and port, such as "127.0.0.1:8080"' });
  return { host: match?.[1] || match?.[2] || '127.0.0.1', port };
});

export const tls = z.strictObject({ cert: file, key: file });
export type Tls = z.output<typeof tls>;

export const isWebUrl = (text: string): boolean => /^https?:\/\/[^\s/@]+(?:[/?]|$)/.test(text) && URL.canParse(text);
