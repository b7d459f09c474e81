// npm runs `prepare` in a clone, and also in a packed copy that a project links to. Only a clone has anything to build.
import { execSync } from 'node:child_process';
import { existsSync } from 'node:fs';

if (existsSync('tsconfig.json')) execSync('npm run --silent build', { stdio: 'inherit' });
