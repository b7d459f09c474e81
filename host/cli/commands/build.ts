import { statSync } from 'node:fs';
import { messageOf } from '../../base/errors.js';
import { build as compile, type JsEngine } from '../../build/build.js';
import { FileWatch } from '../../system/watch.js';
import { note, paint, print } from '../terminal.js';

export interface Options {
  output?: string;
  engine: JsEngine;
  watch?: boolean;
}

export async function build(
  file: string,
  { output = file.replace(/(?:\.[cm]?[jt]sx?)?$/, '.wasm'), engine, watch }: Options,
): Promise<void> {
  const files = new FileWatch();
  const once = async (): Promise<void> => {
    const start = performance.now();
    files.note(file);
    const { compiled } = await compile(file, output, {
      engine,
      onInput: (input) => files.note(input),
      onCompile: () => note(`Compiling ${file} with ${engine}...`),
    });
    const facts = `${(statSync(output).size / 2 ** 20).toFixed(1)} MiB, in ${((performance.now() - start) / 1000).toFixed(1)} s`;
    print(paint(compiled ? `Built ${output} (${facts})` : `${output} is up to date`));
  };
  // Exiting, unlike dying of the signal, takes the compiler's process along.
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => process.exit(watch ? 0 : 1));
  if (!watch) return once();

  const attempt = (): Promise<void> =>
    once().catch((error) => note(`${messageOf(error)}\n${output} is left as it was.`));
  await attempt();
  note('Watching for changes. A running `credence serve` swaps in each new build.');
  files.start(attempt);
  setInterval(() => {}, 2 ** 30);
}
