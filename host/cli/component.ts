import { CredenceError, messageOf } from '../base/errors.js';
import { installedComponent, NPM } from '../config/installed.js';
import { OCI, parseReference } from '../config/reference.js';
import { readSource } from '../engine/source.js';

/** The bytes of a component that was named on the command line: a file, or any other path that a config may give. */
export async function componentAt(path: string): Promise<Uint8Array> {
  try {
    return await readSource({ path: path.startsWith(NPM) ? installedComponent(path, '.') : path });
  } catch (error) {
    const hint = parseReference(OCI + path) ? `. If it is in a registry, write ${OCI}${path}` : '';
    throw new CredenceError('BAD_PLUGIN', `${path}: ${messageOf(error)}${hint}`);
  }
}
