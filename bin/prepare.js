// npm runs `prepare` in a clone, and also in a packed copy that a project links to. Only a clone has anything to build.
import { execSync } from 'node:child_process';
import { existsSync, openSync, writeSync } from 'node:fs';

/** In an install from a git URL, npm hides what this prints, so progress goes to the terminal itself. */
function progress() {
  try {
    return process.env._PACOTE_NO_PREPARE_ ? openSync('/dev/tty', 'w') : 2;
  } catch {
    return 2;
  }
}

if (existsSync('tsconfig.json')) {
  const output = progress();
  writeSync(output, 'Building Credence and its plugins. The first time, this takes a minute or two.\n');
  execSync('npm run --silent build', { stdio: ['inherit', 'inherit', output] });
}
