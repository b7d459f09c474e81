import { componentEmbed, componentWit } from '@bytecodealliance/jco-transpile/wasm-tools';
import { CONTRACT_VERSION } from '../../common/contract.js';
import { messageOf } from '../base/errors.js';
import { contractText } from './contract.js';
import { name, Reader, section, sections } from './meter/bytes.js';

const PREAMBLE = Buffer.from([0, 0x61, 0x73, 0x6d, 0x0d, 0, 1, 0]);
const SECTION = { custom: 0, module: 1, component: 4, instance: 5, type: 7, canon: 8, import: 10 } as const;
const REBUILD = 'Build it with `credence build`, or from the WIT package in wit/';

/** Allows lifting, lowering and resources, all synchronous. jco's async built-ins would run outside the meter. */
function checkCanon(reader: Reader): void {
  const refuse = (): never => {
    throw new Error('it uses asynchronous component features, which the sandbox cannot meter. Build it without them');
  };
  for (let count = reader.u32(); count > 0; count--) {
    const kind = reader.byte();
    if (kind > 4) refuse();
    if (kind < 2) reader.byte();
    reader.u32();
    if (kind >= 2) continue;
    for (let options = reader.u32(); options > 0; options--) {
      const option = reader.byte();
      if (option > 5) refuse();
      if (option >= 3) reader.u32();
    }
    if (kind === 0) reader.u32();
  }
}

function checkStructure(component: Uint8Array, depth: number): void {
  if (depth > 8) throw new Error('its components nest more than 8 deep. Flatten them');
  for (const [id, content] of sections(component)) {
    if (id === SECTION.canon) checkCanon(new Reader(content));
    if (id === SECTION.component) checkStructure(content, depth + 1);
  }
}

/** The binary component type of our world, cut from the encoding that wasm-tools gives a WIT package. */
async function worldType(): Promise<Uint8Array> {
  for (const [id, content] of sections(await componentEmbed({ dummy: true, witSource: contractText() }))) {
    const custom = new Reader(content);
    if (id !== SECTION.custom || !custom.name().startsWith('component-type')) continue;
    for (const [inner, types] of sections(custom.rest())) {
      // One type that declares two things: the world's type, and its export under the world's name.
      const exported = [4, 0, ...name(`credence:plugin/plugin@${CONTRACT_VERSION}`), 4, 0];
      if (inner === SECTION.type) return types.subarray(4, -exported.length);
    }
  }
  throw new Error('wasm-tools gave no type for the contract');
}

/**
 * Throws unless this is a whole component whose imports and exports have the contract's types.
 * jco believes a component's own types, so the check is made as `wasm-tools component targets` makes
 * it: the candidate is passed to a component that imports our world, and the validator decides.
 */
export async function checkConforms(component: Uint8Array): Promise<void> {
  if (!PREAMBLE.equals(component.subarray(0, 8))) {
    const isModule = PREAMBLE.subarray(0, 4).equals(component.subarray(0, 4)) && component[4] === 1;
    throw new Error(`it is ${isModule ? 'a core Wasm module, not a component' : 'not a Wasm component'}. ${REBUILD}`);
  }
  try {
    checkStructure(component, 0);
  } catch (error) {
    if (messageOf(error) !== 'the file ends early') throw error;
    throw new Error('the file is truncated. Copy it again, under another name, and rename it into place');
  }
  const asComponent = [4, 0];
  const demand = Buffer.concat([
    PREAMBLE,
    section(SECTION.type, [1, ...(await worldType())]),
    section(SECTION.import, [1, 0, ...name('plugin'), ...asComponent]),
  ]);
  const instantiate = section(SECTION.instance, [1, 0, 1, 1, ...name('plugin'), ...asComponent]);
  try {
    await componentWit(
      Buffer.concat([PREAMBLE, section(SECTION.component, component), section(SECTION.component, demand), instantiate]),
    );
  } catch (error) {
    const reason = messageOf(error)
      .replace(/type mismatch for import `plugin`| \(at offset \w+\)/g, '')
      .replace(/missing expected import/, 'it has the import')
      .trim()
      .replace(/\s*\n\s*/g, ': ');
    throw new Error(
      `it does not match the contract credence:plugin@${CONTRACT_VERSION} (${reason.slice(0, 400)}). ${REBUILD}`,
    );
  }
}
