import { cpSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { type BuildOptions, build } from 'esbuild';
import { packagePath } from '../host/system/paths.js';

const bundle = (declarations: string, output: string, more?: BuildOptions): Promise<unknown> =>
  build({
    entryPoints: [packagePath(declarations)],
    outfile: packagePath(output),
    bundle: true,
    format: 'esm',
    ...more,
  });

/** Bundles the libraries that package.json's `imports` name. Each one's declarations say why it is no dependency. */
export async function writeLibraries(): Promise<void> {
  await bundle('host/judge/proof-of-work.d.ts', 'dist/host/proof-of-work.js');
  await bundle('host/request/values/xml-parser.d.ts', 'dist/host/xml-parser.js');
  const llhttp: Buffer = createRequire(import.meta.url)('undici/lib/llhttp/llhttp-wasm.js');
  const text = `export const bytes = Buffer.from('${llhttp.toString('base64')}', 'base64');\n`;
  writeFileSync(packagePath('dist', 'host', 'llhttp.js'), text);
  // The health service reads its definition from ../../proto.
  await bundle('host/transport/grpc-libraries.d.ts', 'dist/grpc/build/src/index.js', {
    platform: 'node',
    minifyWhitespace: true,
    define: { __dirname: 'import.meta.dirname' },
    banner: { js: "const require = process.getBuiltinModule('node:module').createRequire(import.meta.url);" },
  });
  cpSync(packagePath('node_modules', 'grpc-health-check', 'proto'), packagePath('dist', 'grpc', 'proto'), {
    recursive: true,
  });
  await bundle('host/translate/jco.d.ts', 'dist/jco/dist/index.js', {
    platform: 'node',
    minifyWhitespace: true,
    external: ['@bytecodealliance/preview2-shim'],
    alias: { 'oxc-minify': 'data:text/javascript,export let minify' },
  });
  const jco = dirname(dirname(fileURLToPath(import.meta.resolve('@bytecodealliance/jco-transpile'))));
  const filter = (path: string): boolean => /(?:vendor|\.wasm)$/.test(path);
  cpSync(join(jco, 'vendor'), packagePath('dist', 'jco', 'vendor'), { recursive: true, filter });
  cpSync(join(jco, 'LICENSE'), packagePath('dist', 'jco', 'LICENSE'));
}
