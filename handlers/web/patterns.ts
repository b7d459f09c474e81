import { defineDetection, option, restrict } from 'credence/guest';

type Source = 'path' | 'query' | 'body' | `header:${string}`;

const fieldOf = (source: string): `decoded:${Source}` =>
  `decoded:${(source === 'headers' ? 'header:*' : source) as Source}`;

let compiled: RegExp[] = [];

export default defineDetection({
  name: 'pattern',
  description: "The operator's own regular expressions",
  config: {
    patterns: option.list(
      option.table({
        name: option.string({ default: 'custom' }),
        pattern: option.string(),
        in: option.list(option.string(), { default: ['path', 'query'] }),
        strength: option.number({ default: 0.9, min: 0, max: 1 }),
        /** The pattern is tried only where one of these occurs, which spares most requests the call. */
        contains: option.list(option.string()),
      }),
    ),
  },
  reads: ({ patterns }) => patterns.flatMap((entry) => entry.in.map(fieldOf)),
  when: ({ patterns }) =>
    patterns.map((entry) => (entry.contains.length ? { in: entry.in.map(fieldOf), contains: entry.contains } : {})),
  init({ config }) {
    compiled = config.patterns.map(({ pattern }, index) => {
      try {
        return new RegExp(pattern, 'im');
      } catch (error) {
        throw new Error(`config.patterns[${index}].pattern is not a regular expression: ${(error as Error).message}`);
      }
    });
  },
  decide({ request, config }) {
    const matched = config.patterns.filter((entry, index) =>
      entry.in.some((source) => {
        const text = request.decoded(fieldOf(source).slice('decoded:'.length) as Source);
        const isWanted =
          entry.contains.length === 0 || entry.contains.some((literal) => text.includes(literal.toLowerCase()));
        // With a line for each value, ^ and $ mean a value's start and end.
        return text !== '' && isWanted && compiled[index]?.test(text.slice(0, -1).replaceAll('\0', '\n'));
      }),
    );
    if (matched.length === 0) return;
    const tags = matched.slice(0, 16).map((entry) => `pattern:${entry.name}`);
    return { decision: restrict(Math.max(...matched.map((entry) => entry.strength))), tags };
  },
});
