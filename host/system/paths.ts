import { homedir } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

const above = resolve(fileURLToPath(import.meta.url), '../../..');
/** This file runs from dist/host/system when built, and from host/system under the test runner. */
const root = import.meta.url.endsWith('.ts') ? above : dirname(above);

export function packagePath(...parts: string[]): string {
  return join(root, ...parts);
}

/** Undefined for a user with no home. */
export function cacheDirectory(): string | undefined {
  const { CREDENCE_CACHE_DIR, XDG_CACHE_HOME } = process.env;
  try {
    return resolve(CREDENCE_CACHE_DIR || join(XDG_CACHE_HOME || join(homedir(), '.cache'), 'credence'));
  } catch {
    return undefined;
  }
}

/** Where `credence build --watch` puts its builds of a component, so that the release build is left alone. */
export function watchBuildOf(component: string): string {
  return join(dirname(component), '.credence', 'watch', basename(component));
}
