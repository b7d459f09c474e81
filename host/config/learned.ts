import { z } from 'zod';

const MAX_TERMS = 256;
export const MAX_KINDS = 32;

/** Log-odds. */
const weight = z.number().min(-30).max(30);
const name = z.string().min(1).max(256);

const points = z
  .array(z.tuple([z.number(), weight], 'must be a value and its weight, such as [100, 0.5]'))
  .min(1)
  .max(32)
  .refine(
    (all) => all.every(([value], at) => at === 0 || value > (all[at - 1]?.[0] as number)),
    'must be in the order of their values, each once',
  );

const upTo = <T extends z.ZodType>(most: number, item: T): z.ZodRecord<typeof name, T> =>
  z.record(name, item).refine((all) => Object.keys(all).length <= most, `may have ${most} keys`);

const model = z.strictObject({
  shadow: z.boolean().default(false),
  flagged_only: z.boolean().default(false),
  base: weight,
  votes: upTo(MAX_TERMS, points).default({}),
  measures: upTo(MAX_TERMS, points).default({}),
  kinds: upTo(MAX_TERMS, upTo(MAX_KINDS, weight)).default({}),
});

/** What `credence learn` writes: a model for each action. */
export const learned = upTo(64, model).default({});

export type ModelSettings = z.output<typeof model>;
export type Points = z.output<typeof points>;
