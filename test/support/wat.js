import { readFileSync, writeFileSync } from 'node:fs';
import { componentEmbed, componentNew, parse } from '@bytecodealliance/jco-transpile/wasm-tools';
import { contractText } from '../../host/translate/contract.js';
import { folder, here } from './index.js';

/** The hand-written plugin as a component, with text put in at its marks. */
export async function watComponent({ strength = 0.9, wit = contractText(), ...insertions } = {}) {
  let text = readFileSync(here('test/fixtures/plugin.wat'), 'utf8').replace(
    '(f64.const 0.9)',
    `(f64.const ${strength})`,
  );
  for (const [mark, code] of Object.entries(insertions)) text = text.replace(`;; <${mark}>`, () => code);
  return Buffer.from(await componentNew(await componentEmbed({ binary: await parse(text), witSource: wit })));
}

export async function watFile(options) {
  const file = folder()('plugin.wasm');
  writeFileSync(file, await watComponent(options));
  return file;
}
