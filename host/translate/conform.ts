import { componentEmbed, componentWit } from '#jco';
import { CONTRACT_VERSION, CONTRACT_VERSIONS, importedInterfaces } from '../../common/contract.js';
import { messageOf } from '../base/errors.js';
import { BOUNDS } from '../sandbox/bounds.js';
import { readComponent, SECTION, SORT } from './component.js';
import { contractText } from './contract.js';
import { name, Reader, s32, section, sections, u32 } from './meter/bytes.js';
import { isWasi } from './unfold.js';

const PREAMBLE = Buffer.from([0, 0x61, 0x73, 0x6d, 0x0d, 0, 1, 0]);
const REBUILD = 'Build it with `credence build`, or from the WIT package in wit/';
const TYPE_PARTS = 'parts in the types of its imports and exports';
/** The validator refuses a type that has this many parts when it is written out. */
const VALIDATOR_TYPE_PARTS = 1_000_000;
const PROVIDED = ['types', 'description', ...importedInterfaces()];

const fullName = (short: string, version: string = CONTRACT_VERSION): string => `credence:plugin/${short}@${version}`;

export function mismatch(reason: string): Error {
  return new Error(`it does not match the contract credence:plugin@${CONTRACT_VERSION} (${reason}). ${REBUILD}`);
}

export function checkPreamble(file: Uint8Array): void {
  if (PREAMBLE.equals(file.subarray(0, 8))) return;
  const isModule = PREAMBLE.subarray(0, 4).equals(file.subarray(0, 4)) && file[4] === 1;
  throw new Error(`it is ${isModule ? 'a core Wasm module, not a component' : 'not a Wasm component'}. ${REBUILD}`);
}

/** The binary type of a world over the contract's interfaces, cut from the encoding that wasm-tools gives it. */
async function worldType(items: string): Promise<Uint8Array> {
  const witSource = contractText().replace(/world plugin \{.*?\}/, `world plugin { ${items} }`);
  for (const [id, content] of sections(await componentEmbed({ dummy: true, witSource }))) {
    const custom = new Reader(content);
    if (id !== SECTION.custom || !custom.name().startsWith('component-type')) continue;
    for (const [inner, types] of sections(custom.rest())) {
      // One type that declares two things: the world's type, and its export under the world's name.
      if (inner === SECTION.type) return types.subarray(4, -[4, 0, ...name(fullName('plugin')), 4, 0].length);
    }
  }
  throw new Error('wasm-tools gave no type for the contract');
}

/** Writes a component that begins as another does, up to that one's last import. */
class Harness {
  readonly parts: Uint8Array[] = [PREAMBLE];
  /** The instances that it imports, by name. */
  readonly imports: Map<string, number> = new Map();
  readonly #counts: number[] = [];

  constructor(component: Uint8Array) {
    const all = [...sections(component)];
    const start = all.slice(0, all.findLastIndex(([id]) => id === SECTION.import) + 1);
    this.parts.push(...start.map(([id, content]) => section(id, content)));
    for (const definition of readComponent(Buffer.concat(this.parts)).body) {
      const index = this.#next(definition.sort);
      if (definition.is === 'import' && definition.sort === SORT.instance) this.imports.set(definition.name, index);
    }
  }

  /** Adds one definition, and returns its index. */
  add(id: number, sort: number, content: number[] | Uint8Array): number {
    this.parts.push(section(id, id === SECTION.component ? content : [1, ...content]));
    return this.#next(sort);
  }

  importComponent(as: string, type: Uint8Array): number {
    const index = this.add(SECTION.type, SORT.type, type);
    return this.add(SECTION.import, SORT.component, [0, ...name(as), SORT.component, ...u32(index)]);
  }

  instantiate(component: number, given: [string, number][]): number {
    const items = given.flatMap(([as, index]) => [...name(as), SORT.instance, ...u32(index)]);
    return this.add(SECTION.instance, SORT.instance, [0, ...u32(component), ...u32(given.length), ...items]);
  }

  exportOf(instance: number, as: string): [string, number] {
    return [as, this.add(SECTION.alias, SORT.instance, [SORT.instance, 0, ...u32(instance), ...name(as)])];
  }

  #next(sort: number): number {
    const index = this.#counts[sort] ?? 0;
    this.#counts[sort] = index + 1;
    return index;
  }
}

/**
 * Types that name each other can double at each step, and jco writes them out. The validator knows their size, but
 * its own limit is too high. So the component goes into one instance with a type that takes up the rest of that.
 */
function limitTypes(harness: Harness, component: number): void {
  const tuple = (members: number[]): number =>
    harness.add(SECTION.type, SORT.type, [0x6f, members.length, ...members.flatMap(s32)]);
  const doubling = [{ index: harness.add(SECTION.type, SORT.type, [0x7d]), parts: 1 }];
  let left = VALIDATOR_TYPE_PARTS - BOUNDS[TYPE_PARTS];
  for (let last = doubling[0]; last && 2 * last.parts < left; last = doubling[0])
    doubling.unshift({ index: tuple([last.index, last.index]), parts: 2 * last.parts + 1 });
  const members: number[] = [];
  for (const { index, parts } of doubling) for (; left >= parts; left -= parts) members.push(index);
  const both = [0, ...name('a'), SORT.component, ...u32(component), 0, ...name('b'), SORT.type, ...u32(tuple(members))];
  harness.add(SECTION.instance, SORT.instance, [1, 2, ...both]);
}

/**
 * Throws unless this is a valid component whose imports and exports have the contract's types. jco believes a
 * component's own types, so we link it on paper to the contract's, and the validator decides. Its WASI imports may
 * have any types: the sandbox answers those below jco's bindings, where wrong ones mislead only the component.
 */
export async function checkConforms(component: Uint8Array, version: string): Promise<void> {
  if (!CONTRACT_VERSIONS.includes(version))
    throw new Error(
      `it is built for credence:plugin@${version.slice(0, 40)}, which this host does not know. Upgrade Credence`,
    );
  const harness = new Harness(component);
  const wasi = [...harness.imports].filter(([one]) => isWasi(one));
  const [unknown] = wasi.find(([one]) => !/@0\.2\.\d+$/.test(one)) ?? [];
  if (unknown) throw new Error(`it imports ${unknown.slice(0, 80)}. Build it for WASI 0.2, which the sandbox has`);

  const candidate = harness.add(SECTION.component, SORT.component, component);
  limitTypes(harness, candidate);
  const provider = harness.importComponent('host', await worldType(PROVIDED.map((one) => `export ${one};`).join('')));
  const host = harness.instantiate(provider, []);
  const provided = PROVIDED.map((one) => harness.exportOf(host, fullName(one)));
  const given = provided.map(([as, index]): [string, number] => [as.replace(CONTRACT_VERSION, version), index]);
  const [, handlers] = harness.exportOf(
    harness.instantiate(candidate, [...wasi, ...given]),
    fullName('handlers', version),
  );
  const caller = harness.importComponent('caller', await worldType('import handlers;'));
  harness.instantiate(caller, [...provided, [fullName('handlers'), handlers]]);
  try {
    await componentWit(Buffer.concat([PREAMBLE, section(SECTION.component, Buffer.concat(harness.parts))]));
  } catch (error) {
    const reason = messageOf(error)
      .replace(/ \(at offset \w+\)/g, '')
      .replace(/missing import named/, 'it has the import')
      .replace(/instance \d+ has no export named/, 'it lacks the export')
      .trim()
      .replace(/\s*\n\s*/g, ': ');
    if (/effective type size/.test(reason))
      throw new Error(`it has over ${BOUNDS[TYPE_PARTS]} ${TYPE_PARTS}. ${REBUILD}`);
    throw mismatch(reason.slice(0, 400));
  }
}
