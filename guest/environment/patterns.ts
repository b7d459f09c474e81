// StarlingMonkey has no Unicode properties, and libraries build patterns at run time, where no transform can reach. So
// the build lists the properties that the source names, and RegExp spells them out.
import { provide } from './connection.js';

/** By a property's name, the first and last code point of each range in turn. */
export type Properties = Record<string, number[]>;

const MAX_KEPT = 256;
const TOKEN = /\\([pP])\{([^}]*)\}|\\.|[[\]]/gs;

function complement(ranges: number[]): number[] {
  const edges = [0, ...ranges.map((point, at) => point + (at % 2 ? 1 : -1)), 0x10ffff];
  return edges.filter((_, at) => (edges[at & ~1] as number) <= (edges[at | 1] as number));
}

function spellOut(source: string, nests: boolean, properties: Properties): string {
  let depth = 0;
  return source.replace(TOKEN, (token, letter?: string, name: string = '') => {
    if (token === '[') depth = nests ? depth + 1 : 1;
    if (token === ']') depth = Math.max(0, depth - 1);
    if (!letter) return token;
    if (!Object.hasOwn(properties, name)) {
      const remedy = `If it is one, write \\p{${name}} somewhere in the source, so that the build includes it`;
      throw new SyntaxError(`this plugin has no Unicode property "${name}". ${remedy}`);
    }
    const ranges = letter === 'p' ? (properties[name] as number[]) : complement(properties[name] as number[]);
    const members = ranges.map((point, at) => `${at % 2 ? '-' : ''}\\u{${point.toString(16)}}`).join('');
    return depth > 0 && !nests ? members : `[${members}]`;
  });
}

export function provideProperties(properties: Properties): void {
  // The build turns a literal into a call, which would otherwise compile its pattern each time.
  const compiled = new Map<string, RegExp>();
  const prepared = (Engine: RegExpConstructor, values: unknown[]): unknown[] => {
    const [given, flags] = values;
    const source = given instanceof Engine ? given.source : given;
    if (typeof source !== 'string' || typeof flags !== 'string' || !/[uvy]/.test(flags)) return values;
    const key = `${flags}/${source}`;
    const pattern =
      compiled.get(key) ??
      new Engine(/[uv]/.test(flags) ? spellOut(source, flags.includes('v'), properties) : source, flags);
    if (compiled.size < MAX_KEPT) compiled.set(key, pattern);
    return [pattern];
  };
  provide({
    RegExp: new Proxy(RegExp, {
      construct: (Engine, values, subclass) => Reflect.construct(Engine, prepared(Engine, values), subclass),
      apply: (Engine, _, values) => Reflect.construct(Engine, prepared(Engine, values)),
    }),
  });
  provide({ constructor: RegExp }, RegExp.prototype);
}
