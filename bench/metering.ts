import { readFileSync } from 'node:fs';
import { decodeAll } from '../common/text/decode.js';
import { boot } from '../host/sandbox/boot.js';
import { Call } from '../host/sandbox/call.js';
import { CoreCalls } from '../host/sandbox/core-calls.js';
import { budgetFor, DEFAULT_LIMITS } from '../host/sandbox/limits.js';
import type { Shortcut } from '../host/sandbox/metered.js';
import { pack } from '../host/sandbox/packed.js';
import { perform, type Task } from '../host/sandbox/task.js';
import { packagePath } from '../host/system/paths.js';
import { NODE } from '../host/system/platform.js';
import { compile } from '../host/translate/compile.js';
import { translate } from '../host/translate/translate.js';
import { interleaved, microseconds, type Row, ratio, type Section } from './support/measure.js';
import { packageTexts } from './support/package-texts.js';
import { plainHandlers } from './support/plain-jco.js';
import { benchPlugin } from './support/plugins.js';
import { browser } from './support/traffic.js';

function task(indices: number[], values: Record<string, string>): Task {
  const fields = Object.entries(values);
  const packed = pack(
    'decide',
    indices.map((index) => ({ index, fields })),
  );
  return { phase: 'decide', index: 0, fields: packed ? [packed] : fields, isPacked: Boolean(packed) };
}

/** The same calls into the sandbox, with its meter and its restores, and into the core functions as they were built. */
export const metering: Section = async ({ rounds }) => {
  const issues = packageTexts().filter((_, at) => at % 30 === 0);
  const scans = issues.map((text) => task([0, 1, 2, 3, 4], { 'decoded:body': decodeAll([text]) }));
  const pages = Array.from({ length: 1000 }, (_, n) =>
    task([0, 1, 2], { method: 'GET', path: `/p/${n}`, 'header:user-agent': browser(n), 'header:x-request-id': `${n}` }),
  );
  const rows: Row[] = [];
  for (const [name, path, tasks] of [
    ['web', packagePath('dist/plugins/web.wasm'), scans],
    ["an author's plugin", (await benchPlugin('first')).path, pages],
    ['the same on QuickJS', (await benchPlugin('first', 'quickjs')).path, pages],
  ] as const) {
    const component = readFileSync(path);
    const compiled = await compile(await translate(component));
    const { sandbox } = boot(compiled, { config: '{}', env: {}, limits: DEFAULT_LIMITS, isolation: 'instance' }, NODE);
    const cores = new Map<string, WebAssembly.Instance>();
    const calls = new CoreCalls((core) => core && cores.get(core[0])?.exports[core[1]]);
    const plain = calls.handlers(await plainHandlers(component, cores), compiled.shortcut as Shortcut);
    const call = new Call({ time: 0, budget: budgetFor(DEFAULT_LIMITS), log() {} });
    const timing = (run: (one: Task) => unknown) => () => microseconds(tasks.length, (at) => run(tasks[at] as Task));
    // Many short rounds, since the machine's speed drifts within a second.
    const { metered, unmetered } = await interleaved(rounds * 20, {
      metered: timing((one) => sandbox.run(one, call, { fuel: DEFAULT_LIMITS.fuel })),
      unmetered: timing((one) => perform(plain, one)),
    });
    rows.push(ratio(`metered against unmetered guest time: ${name}`, metered, unmetered, 'µs', '≤', 1.25));
  }
  return rows;
};
