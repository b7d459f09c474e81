import { constants, copyFileSync, existsSync, rmSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { messageOf } from '../../base/errors.js';
import { build as compile } from '../../build/build.js';
import type { JsEngine } from '../../build/compile.js';
import { watchBuildOf } from '../../system/paths.js';
import { FileWatch } from '../../system/watch.js';
import { note, paint, print } from '../terminal.js';

const MAX_WARNINGS = 10;
const POLL_MS = 50;

export interface Options {
  output?: string;
  engine?: JsEngine;
  watch?: boolean;
}

export async function build(file: string, options: Options): Promise<void> {
  const { output = file.replace(/(?:\.[cm]?[jt]sx?)?$/, '.wasm'), watch } = options;
  const { engine = watch ? 'quickjs' : 'starlingmonkey' } = options;
  const target = watch ? watchBuildOf(output) : output;
  const files = new FileWatch(POLL_MS);
  const folders = new Set<string>();
  const once = async (): Promise<void> => {
    const start = performance.now();
    files.note(file);
    const { compiled, advice } = await compile(file, target, {
      engine,
      onInput(input) {
        files.note(input);
        folders.add(dirname(input));
      },
      onCompile(warnings) {
        for (const warning of warnings.slice(0, MAX_WARNINGS)) note(warning);
        note(`Compiling ${file} with ${engine}...`);
      },
    });
    const facts = `${(statSync(target).size / 2 ** 20).toFixed(1)} MiB, in ${((performance.now() - start) / 1000).toFixed(1)} s`;
    print(paint(compiled ? `Built ${target} (${facts})` : `${target} is up to date`));
    for (const line of advice) note(line);
  };
  // Exiting, unlike dying of the signal, takes the compiler's process along.
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.once(signal, () => process.exit(watch ? 0 : 1));
  if (!watch) return once();

  const remove = (): void => rmSync(target, { force: true });
  remove();
  process.once('exit', remove);
  const attempt = async (): Promise<void> => {
    try {
      await once();
      // A config that names the output can then be used before any release has been built.
      if (!existsSync(output)) copyFileSync(target, output, constants.COPYFILE_EXCL);
    } catch (error) {
      // The remedy may be a file that is not there yet.
      for (const folder of folders) files.note(folder);
      note(`${messageOf(error)}\nThe last good build is left as it was.`);
    }
  };
  await attempt();
  note(`Watching for changes. Until this ends, \`credence serve\` runs each new build in place of ${output}.`);
  files.start(attempt);
  setInterval(() => {}, 2 ** 30);
}
