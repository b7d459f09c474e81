import type { z } from 'zod';
import { suggest } from '../base/suggest.js';
import type { Path } from './locate.js';

/** What is wrong at a path, worded to follow the path's name. */
export interface Problem {
  path: Path;
  message: string;
}

interface Definition {
  shape?: Record<PropertyKey, z.ZodType>;
  innerType?: z.ZodType;
  element?: z.ZodType;
  valueType?: z.ZodType;
}

function keysAt(schema: z.ZodType | undefined, path: Path): string[] {
  const { shape, innerType, element, valueType } = (schema?.def ?? {}) as Definition;
  if (innerType) return keysAt(innerType, path);
  if (path[0] === undefined) return Object.keys(shape ?? {});
  return keysAt(shape?.[path[0]] ?? element ?? valueType, path.slice(1));
}

const KINDS: Record<string, string> = {
  object: 'a table',
  record: 'a table',
  array: 'a list, such as ["a"]. For a list of tables, write the header as [[name]]',
  int: 'a whole number',
  boolean: 'true or false',
};

function wording(issue: z.core.$ZodIssue): string {
  // Only numbers are repeated back. A string in the wrong place may be a secret.
  const given = typeof issue.input === 'number' ? `is ${issue.input}, and ` : '';
  const unit = 'origin' in issue && issue.origin !== 'number' && issue.origin !== 'int' ? ' long' : '';
  switch (issue.code) {
    case 'invalid_type': {
      const kind = KINDS[issue.expected] ?? `a ${issue.expected}`;
      return issue.input === undefined ? `is missing. Set it to ${kind}` : `${given}must be ${kind}`;
    }
    case 'invalid_value':
      return `must be one of ${issue.values.map((value) => JSON.stringify(value)).join(', ')}`;
    case 'too_big':
      return `${given}must be at most ${issue.maximum}${unit}`;
    case 'too_small':
      return `${given}must be at least ${issue.minimum}${unit}`;
    default:
      return issue.message;
  }
}

/** Parses a value, or words each of the schema's complaints. */
export function parseWith<S extends z.ZodType>(
  schema: S,
  value: unknown,
  { isFrequent = false } = {},
): { value?: z.output<S>; problems: Problem[] } {
  // Zod's compiling of a schema pays only where that parses many values.
  const result = schema.safeParse(value, { reportInput: true, jitless: !isFrequent });
  const problems = (result.error?.issues ?? []).flatMap((issue): Problem[] =>
    issue.code === 'unrecognized_keys'
      ? issue.keys.map((key) => ({
          path: [...issue.path, key],
          message: `is not a known key. ${suggest(key, keysAt(schema, issue.path))}`,
        }))
      : [{ path: issue.path, message: wording(issue) }],
  );
  return { value: result.data, problems };
}
