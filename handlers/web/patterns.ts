import { defineDetection, type Evidence, option, restrict } from 'credence/guest';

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
    const evidence: Evidence[] = [];
    const matched = config.patterns.filter((entry, index) => {
      const found = entry.in.flatMap((source) => {
        const text = request.decoded(fieldOf(source).slice('decoded:'.length) as Source);
        const isWanted =
          entry.contains.length === 0 || entry.contains.some((literal) => text.includes(literal.toLowerCase()));
        // With a line for each value, ^ and $ mean a value's start and end.
        const match = text !== '' && isWanted && compiled[index]?.exec(text.slice(0, -1).replaceAll('\0', '\n'));
        if (!match) return [];
        // A match may run on into the next value, which could be a secret.
        const excerpt = text.slice(match.index, match.index + match[0].length).split('\0', 1)[0];
        return [{ field: `${fieldOf(source)}#${text.slice(0, match.index).split('\0').length - 1}`, excerpt }];
      });
      evidence.push(...found);
      return found.length > 0;
    });
    if (matched.length === 0) return;
    const tags = matched.slice(0, 16).map((entry) => `pattern:${entry.name}`);
    return { decision: restrict(Math.max(...matched.map((entry) => entry.strength))), tags, evidence };
  },
});
