// Components written in WAT, around the plugin in test/fixtures/plugin.wat.
import { readFileSync } from 'node:fs';
import { componentEmbed, componentNew, parse, print } from '@bytecodealliance/jco-transpile/wasm-tools';
import { packagePath } from '../../host/system/paths.js';
import { contractText } from '../../host/translate/contract.js';

type Mark = 'imports' | 'module' | 'manifest' | 'init' | 'decide';

export interface WatParts extends Partial<Record<Mark, string>> {
  strength?: number;
  wit?: string;
  pages?: number;
  /** Its detections, in place of the one. */
  detections?: WatDetection[];
  /** The component's own definitions, ahead of the plugin's. */
  before?: string;
  /** Items of a core instance that the plugin's module gets as "outer", and its imports from there. */
  outer?: { exports: string; imports: string };
}

export interface WatDetection {
  name: string;
  reads: string[];
  triggers?: { test: string; fields: string[]; values: string[] }[][];
}

/** Past the 2 pages that the plugin's own data and fields take. */
const MANIFEST_AT = 131_072;

/** A manifest as the canonical ABI lays it out. Equal strings share their bytes, so a large one stays small. */
function manifestOf(detections: WatDetection[]): { bytes: Buffer; at: number } {
  const chunks: Buffer[] = [];
  const strings = new Map<string, number[]>();
  let size = 0;
  const put = (bytes: Uint8Array): number => {
    const padded = Buffer.concat([bytes], Math.ceil(bytes.length / 4) * 4);
    chunks.push(padded);
    size += padded.length;
    return MANIFEST_AT + size - padded.length;
  };
  const words = (values: number[]): number => put(new Uint8Array(Uint32Array.from(values).buffer));
  const text = (value: string): number[] => {
    if (!strings.has(value)) strings.set(value, [put(Buffer.from(value)), Buffer.byteLength(value)]);
    return strings.get(value) as number[];
  };
  const list = <T>(items: T[], encode: (item: T) => number[]): number[] => [words(items.flatMap(encode)), items.length];
  const encoded = list(detections, ({ name, reads, triggers = [[]] }) => [
    ...text(name),
    ...text('\x01'),
    ...list(reads, text),
    ...list(triggers, (all) =>
      list(all, (one) => [...text(one.test), ...list(one.fields, text), ...list(one.values, text)]),
    ),
    ...new Array<number>(11).fill(0),
  ]);
  const at = words([0, ...text('1.0.0'), ...encoded, 0, 0]);
  return { bytes: Buffer.concat(chunks), at };
}

/** The plugin as a component, with text put in at its marks. */
export async function watComponent(parts: WatParts = {}): Promise<Buffer> {
  const { strength = 0.9, wit = contractText(), pages = 2, detections, before, outer, ...marks } = parts;
  const manifest = detections && manifestOf(detections);
  const least = manifest ? Math.ceil((MANIFEST_AT + manifest.bytes.length) / 65_536) : 2;
  if (manifest) {
    const escaped = manifest.bytes.toString('hex').replace(/../g, '\\$&');
    marks.module = `(data (i32.const ${MANIFEST_AT}) "${escaped}") ${marks.module ?? ''}`;
    marks.manifest = `${marks.manifest ?? ''} (return (i32.const ${manifest.at}))`;
  }
  const source = (insertions: Partial<Record<Mark, string>>): string =>
    readFileSync(packagePath('test', 'fixtures', 'plugin.wat'), 'utf8')
      .replace(/;; <(\w+)>/g, (_, mark: Mark) => insertions[mark] ?? '')
      .replaceAll('@1.0.0', /@[\d.]+/.exec(wit)?.[0] ?? '')
      .replace('(f64.const 0.9)', `(f64.const ${strength})`)
      .replace('"memory") 2', `"memory") ${Math.max(pages, least)}`);
  const encode = async (text: string): Promise<Uint8Array> =>
    componentNew(await componentEmbed({ binary: await parse(text), witSource: wit }));
  if (!before && !outer) return Buffer.from(await encode(source(marks)));

  // wasm-tools links a module only to its world, so the rest is written into the text of its result.
  const module = source({ ...marks, imports: `${marks.imports ?? ''} ${outer?.imports ?? ''}` });
  const printed = await print(await encode(source({ imports: marks.imports })));
  const [head, tail = ''] = printed.split(/^ {2}\(core module \$main .*?^ {2}\)/ms);
  // Its types are known by number, so they move ahead of any new ones.
  const TYPE = /^ {2}\((?:type |alias export .*\(type ).*$/gm;
  const text = [
    head,
    ...(tail.match(TYPE) ?? []),
    before,
    `(core instance $outer ${outer?.exports ?? ''})`,
    module.replace('(module', '(core module $main'),
    tail.replace(TYPE, '').replace('(instantiate $main', '$& (with "outer" (instance $outer))'),
  ].join('\n');
  return Buffer.from(await parse(text));
}

/** Components within components, each made `fanOut` times by the one around it. */
export function nested(depth: number, fanOut: number): string {
  if (depth === 0) return '(core module $leaf (memory 1)) (core instance (instantiate $leaf))';
  return `(component $inner${depth} ${nested(depth - 1, fanOut)}) ${`(instance (instantiate $inner${depth}))`.repeat(fanOut)}`;
}
