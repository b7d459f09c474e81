import { hash } from 'node:crypto';
import { transpileBytes } from '#jco';
import { CONTRACT_VERSION } from '../../common/contract.js';
import { messageOf } from '../base/errors.js';
import { atMost, type Bound, Tally } from '../sandbox/bounds.js';
import type { Artifact } from './artifact.js';
import { readComponent } from './component.js';
import { checkConforms, checkPreamble, mismatch } from './conform.js';
import { sections } from './meter/bytes.js';
import { contentsOf } from './meter/layout.js';
import { meterModule } from './meter/module.js';
import { unfold } from './unfold.js';

const HANDLERS = /^credence:plugin\/handlers@/;

function isFramed(component: Uint8Array): boolean {
  try {
    for (const _ of sections(component));
    return true;
  } catch {
    return false;
  }
}

/** Holds a component to the bounds that its framing shows, before anything spends time on it. */
function survey(component: Uint8Array): Pick<Artifact, 'contract' | 'wasi' | 'shortcut'> {
  checkPreamble(component);
  try {
    const { body, modules } = readComponent(component);
    const exported = body.flatMap((one) => (one.is === 'export' ? one.name : []));
    const handlers = exported.findLast((name) => HANDLERS.test(name)) ?? '';
    const { instances, ...links } = unfold(body, handlers);
    const contents = modules.map(contentsOf);
    const tally = new Tally(' over all its core instances. Build a smaller plugin');
    // A module with no instance is still compiled.
    const unused = contents.filter((_, number) => !instances.some(({ module }) => module === number));
    for (const counts of [...instances.map(({ module }) => contents[module] ?? {}), ...unused])
      for (const [what, count] of Object.entries<number>(counts)) tally.add(what as Bound, count);
    return { contract: handlers.split('@')[1] ?? CONTRACT_VERSION, ...links };
  } catch (error) {
    if (messageOf(error) !== 'the file ends early') throw error;
    if (isFramed(component)) throw mismatch('a part of it is damaged');
    throw new Error('the file is truncated. Copy it again, under another name, and rename it into place');
  }
}

/** Checks a component, has jco split it into core modules and bindings, and meters every module. */
export async function translate(component: Uint8Array): Promise<Artifact> {
  const surveyed = survey(component);
  await checkConforms(component, surveyed.contract);
  const { files } = await transpileBytes(component, {
    name: 'plugin',
    instantiation: 'sync',
    emitTypescriptDeclarations: false,
    base64Cutoff: 0,
    minify: false,
  }).catch((error) => {
    throw new Error(`jco cannot load it (${messageOf(error).slice(0, 200)}). Build it from the contract's world alone`);
  });
  const source = files['plugin.js'] ?? new Uint8Array();
  atMost('bytes of bindings', source.length, '. Import and export less');
  // The bindings become a function body: unlike an imported module, that is collected after a swap.
  const bindings = Buffer.from(source).toString();
  const tally = new Tally('. Build it with optimisation, or split its largest functions');
  return {
    bindings: `"use strict";${bindings.replace(/^export /gm, '').replace(/^\t+/gm, '')}\nreturn instantiate;`,
    ...surveyed,
    modules: Object.entries(files)
      .filter(([name]) => name.endsWith('.wasm'))
      .map(([name, bytes]) => {
        const metered = meterModule(bytes, tally);
        return { name, ...metered, sha256: hash('sha256', metered.bytes) };
      }),
  };
}
