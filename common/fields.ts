const PLAIN = [
  'method',
  'path',
  'raw-path',
  'query',
  'host',
  'scheme',
  'ip',
  'network',
  'action',
  'credentials',
  'body',
  'body-truncated',
  'raw-body',
  'raw-body-truncated',
  'status',
  'response-body',
  'response-body-truncated',
] as const;

export type Decodable = 'path' | 'query' | 'body' | `header:${string}`;

/** What a detection can read. docs/reference/plugins.md says what each field holds. */
export type Field =
  | (typeof PLAIN)[number]
  | `header:${string}`
  | `cookie:${string}`
  | `label:${string}`
  | `response-header:${string}`
  | `decoded:${Decodable}`
  | `values:${Decodable}`
  | `values:${'query' | 'body'}#${string}`
  | `count:${string}`
  | `list:${string}`;

const HEADER = "(?:\\*|[a-z0-9!#$%&'+.^_`|~-]{1,128})";
const NAMED = new RegExp(
  `^(?:(?:header|response-header|(?:decoded|values):header):${HEADER}|(?:decoded|values):(?:path|query|body)` +
    '|values:(?:query|body)#\\S{1,32}|list:[\\w.-]{1,64}|(?:cookie|count):[^\\s*]{1,128}|label:(?:[^\\s*]{1,128}\\*?|\\*))$',
);

/** Header names are not case-sensitive. Cookie and label names are. */
export function canonicalField(field: string): string {
  return /^(?:decoded:|values:|response-)?header:/.test(field) ? field.toLowerCase() : field;
}

/** Throws unless this is the canonical name of a field. */
export function checkField(field: string): string {
  if ((PLAIN as readonly string[]).includes(field) || NAMED.test(field)) return field;
  throw new Error(
    `there is no field ${JSON.stringify(field)}. Use ${PLAIN.join(', ')}, header:NAME, cookie:NAME, ` +
      'label:NAME, response-header:NAME, count:NAME, list:REF, or decoded: or values: with path, query, body or header:NAME',
  );
}

/** Whether the read stands for many fields. `decoded:header:*` is one field, and so is `values:header:*`. */
export function isWildcard(field: string): boolean {
  return field.endsWith('*') && sourceField(field) === field;
}

/** The field of which `decoded:` and `values:` are views. Any other field is its own. */
export function sourceField(field: string): string {
  return field.replace(/^(?:decoded|values):/, '').replace(/(?<=^query|^body)#.*/, '');
}
