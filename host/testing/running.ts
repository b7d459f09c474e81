import { createContext, runInContext } from 'node:vm';
import type { PluginManifest } from '#wit/description';
import { compilePlugin } from '../build/build.js';
import { type Bundle, bundle, inEitherForm } from '../build/bundle.js';
import type { JsEngine } from '../build/compile.js';
import type { Guest } from '../sandbox/guest.js';
import type { GuestSettings } from '../sandbox/imports.js';
import type { Limits } from '../sandbox/limits.js';
import type { Sandbox } from '../sandbox/sandbox.js';
import { GUEST_THREADS } from '../system/guest-thread.js';
import { prepare, start } from '../translate/load.js';
import { directGuest } from './direct.js';

/** Both engines have one of their own. Node's would be no `Error` in the plugin's context. */
const DOM_EXCEPTION = `globalThis.DOMException = class extends Error {
  constructor(text, name = 'Error') { super(text); this.name = name; this.code = __codeOf(name); } };`.replace(
  '\n',
  '',
);

const warned = new Set<string>();

function warn(warnings: string[]): void {
  for (const warning of warnings.filter((one) => !warned.has(one))) console.warn(warning);
  for (const warning of warnings) warned.add(warning);
}

export type Running = { guest: Guest; manifest: PluginManifest };

/** A context of its own gives the plugin fresh globals, the fake clock, and none of Node. */
async function inContext({ code, locate, warnings }: Bundle, settings: GuestSettings): Promise<Running> {
  warn(warnings);
  const context = createContext({ atob, btoa, __codeOf: (name: string) => new DOMException('', name).code });
  const run = runInContext(`${DOM_EXCEPTION} async (__ready) => { 'use strict';\n${code}\n}`, context, {
    filename: 'plugin.js',
    lineOffset: -1,
  });
  const { guest, manifest } = await new Promise<Running>((resolve, reject) =>
    run((start: Parameters<typeof directGuest>[0]) => resolve(directGuest(start, settings))).catch(reject),
  ).catch((error) => {
    const place = locate(String(error?.stack));
    throw place ? new Error(`${error.message} (${place})`) : error;
  });
  // Copies stand in for the component's boundary, and make the results this realm's own.
  return {
    guest: { ...guest, run: (...values) => structuredClone(guest.run(...values)) },
    manifest: structuredClone(manifest),
  };
}

export async function fromSource(file: string, settings: GuestSettings): Promise<Running> {
  return inEitherForm(await bundle(file, 'source'), (form) => inContext(form, settings));
}

/** Compiles the plugin, unless the cache has it, and gives its component's SHA-256. */
export async function compiled(file: string, engine: JsEngine): Promise<string> {
  return prepare(await compilePlugin(file, { engine, onCompile: warn }));
}

/** In a host, a run that is too deep for the serving thread moves to another. */
function asDeepAsInAHost(sandbox: Sandbox): Guest {
  const thread = GUEST_THREADS.usual;
  return {
    reset: () => sandbox.reset(),
    run(task, call, allowance) {
      const run = sandbox.run(task, call, { ...allowance, shallow: true });
      if (run.stopped !== 'overran' || call.pending) return run;
      call.rewind();
      return thread.queue.add('', () => thread.run(sandbox.image, task, call, allowance));
    },
  };
}

export async function fromComponent(sha256: string, settings: GuestSettings & { limits: Limits }): Promise<Running> {
  const booted = await start(sha256, { ...settings, isolation: 'instance' }, { serving: false });
  if (!booted) throw new Error('the cache was damaged, and has been mended. Run the test again');
  return { guest: asDeepAsInAHost(booted.sandbox), manifest: booted.manifest };
}
