import type { PluginManifest } from '#wit/description';
import type { Handlers, Imports } from '../../common/contract.js';
import { Call } from '../sandbox/call.js';
import type { Guest } from '../sandbox/guest.js';
import { createImports, type GuestSettings } from '../sandbox/imports.js';
import { budgetFor, DEFAULT_LIMITS } from '../sandbox/limits.js';
import { checkManifest } from '../sandbox/manifest.js';
import { type Answer, perform } from '../sandbox/task.js';
import { NODE } from '../system/platform.js';

/** In a component, the bindings return a result's value and throw its error. */
function unwrapping(api: object = {}): object {
  const unwrap = (answer: Answer | Uint8Array): unknown => {
    if (answer instanceof Uint8Array) return answer;
    const { tag, val } = answer;
    if (tag === 'err') throw Object.assign(new Error(), { payload: val });
    return val;
  };
  return Object.fromEntries(
    Object.entries(api).map(([name, call]) => [name, (...values: unknown[]) => unwrap(call(...values))]),
  );
}

/** Runs a plugin's JavaScript as it is, with no sandbox and no limits. Only for an author's own tests, and benchmarks. */
export function directGuest(
  make: (imports: Imports) => Handlers,
  settings: GuestSettings,
): { guest: Guest; manifest: PluginManifest } {
  let current = new Call({ time: Date.now(), budget: budgetFor(DEFAULT_LIMITS), log() {} });
  const all = createImports(settings, () => current, NODE);
  const fallible = ['state', 'http', 'fetch', 'crypto', 'signing', 'intl'].map((name) => [name, unwrapping(all[name])]);
  const handlers = make({ ...all, ...Object.fromEntries(fallible) });
  try {
    handlers.init();
  } catch (error) {
    throw new Error(`init failed: ${error}`);
  }
  const guest: Guest = {
    run(task, call) {
      current = call;
      try {
        return { value: perform(handlers, task), fuel: 0 };
      } catch (error) {
        return { error: String(error), fuel: 0 };
      }
    },
    reset() {},
  };
  return { guest, manifest: checkManifest(handlers.manifest()) };
}
