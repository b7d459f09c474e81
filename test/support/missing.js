// Gathers the peers that the tests found missing, for a list at the end of the run.
import { appendFileSync, readFileSync } from 'node:fs';
import { basename, relative } from 'node:path';
import { here, makeFolder } from './files.js';

export function noteMissing(program, testFile) {
  const name = program.startsWith('/') ? basename(program) : program;
  appendFileSync(process.env.CREDENCE_TEST_MISSING, `${name}\t${relative(here('test'), testFile)}\n`);
}

/** Returns the function that prints the list. */
export function gatherMissing() {
  const path = makeFolder({ missing: '' });
  process.env.CREDENCE_TEST_MISSING = path('missing');
  return () => {
    const lines = new Set(readFileSync(path('missing'), 'utf8').split('\n').filter(Boolean).sort());
    path.remove();
    if (lines.size === 0) return;
    const filesFor = new Map();
    for (const [program, file] of [...lines].map((line) => line.split('\t')))
      filesFor.set(program, [...(filesFor.get(program) ?? []), file.replace('.test.js', '')]);
    console.log('Tests were skipped in these files, since a program that they need is not installed:\n');
    for (const [program, files] of filesFor) console.log(`  ${program}: ${files.join(', ')}`);
    console.log('\nTo install those programs, run: .ci/peers\n');
  };
}
