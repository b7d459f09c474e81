import { spawnSync } from 'node:child_process';
import { daemon, here, lacks } from './index.js';

/** BSD's program of that name takes other arguments. */
export const lacksTerminal = () => lacks("util-linux's script", () => spawnSync('script', ['--version']).status === 0);

/** Starts the command line on a pseudo-terminal. What is written to its stdin is typed there. */
export function atTerminal(args, options) {
  const words = [process.execPath, here('bin/credence.js'), ...args].map(
    (word) => `'${word.replaceAll("'", "'\\''")}'`,
  );
  return daemon('script', ['--quiet', '--return', '--command', words.join(' '), '/dev/null'], {
    stdio: 'pipe',
    ...options,
  });
}
