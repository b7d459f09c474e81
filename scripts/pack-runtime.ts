import { build } from 'esbuild';
import { packagePath } from '../host/system/paths.js';

/** Bundles the host of a packed folder. For this platform, an import of one of Node's modules fails the build. */
export async function writePackRuntime(): Promise<void> {
  await build({
    entryPoints: [packagePath('host', 'pack', 'runtime', 'index.ts')],
    bundle: true,
    minifySyntax: true,
    minifyWhitespace: true,
    format: 'esm',
    platform: 'browser',
    target: 'es2023',
    banner: { js: '// Credence, Apache-2.0. Its NOTICE file credits the libraries in here.' },
    outfile: packagePath('dist', 'host', 'pack-runtime.js'),
  });
}
