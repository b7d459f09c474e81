import { z } from 'zod';
import { canonicalAddress } from '../base/address.js';

/** A string that may be left out. Clients in other languages send null for that. */
export function text(max: number = 1024): z.ZodType<string | undefined> {
  return maybe(
    z
      .string()
      .max(max)
      .transform((value) => value.toWellFormed() || undefined),
  );
}

export function maybe<T>(schema: z.ZodType<T>): z.ZodType<T | undefined> {
  return schema.nullish().transform((value) => value ?? undefined);
}

export function many<T>(item: z.ZodType<T>, max: number): z.ZodType<T[]> {
  return z
    .array(item)
    .max(max)
    .nullish()
    .transform((value) => value ?? []);
}

/** A protobuf enum, by name or by number. `names` is in the order of the numbers. */
export function enumOf<const T extends string>(names: readonly T[]): z.ZodType<T> {
  return z.preprocess((value) => (typeof value === 'number' ? (names[value] ?? value) : value), z.enum(names));
}

export const NO_ADDRESS = 'must be an IPv4 or IPv6 address';
export const isAddress = (value: string | undefined): boolean =>
  value === undefined || canonicalAddress(value) !== undefined;
