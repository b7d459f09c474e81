// Bundles what an engine lacks of the plugins' environment, each from a library, into dist/guest/polyfills.
import { build } from 'esbuild';
import { writeAtomically } from '../host/system/files.js';
import { packagePath } from '../host/system/paths.js';

const PROVIDE = `const provide = (all) => { for (const [name, value] of Object.entries(all))
  Object.defineProperty(globalThis, name, { value, configurable: true, writable: true }); };`;

const SOURCES: Record<string, string> = {
  text: `import { TextDecoder, TextEncoder } from '@exodus/bytes/encoding.js'; provide({ TextDecoder, TextEncoder });`,
  url: `import { URL, URLSearchParams } from 'whatwg-url'; provide({ URL, URLSearchParams });`,
  clone: `import { deserialize, serialize } from '@ungap/structured-clone';
    provide({ structuredClone(value) {
      try { return deserialize(serialize(value)); }
      catch (error) { throw error instanceof TypeError ? new DOMException(error.message, 'DataCloneError') : error; }
    } });`,
  normalize: `import 'unorm';`,
};

export async function writePolyfills(): Promise<void> {
  for (const [name, source] of Object.entries(SOURCES)) {
    const { outputFiles } = await build({
      stdin: { contents: PROVIDE + source, resolveDir: packagePath() },
      bundle: true,
      write: false,
      format: 'iife',
      // For a browser, these libraries would expect the very globals that they are here to provide.
      platform: 'neutral',
      mainFields: ['main'],
      minifyWhitespace: true,
      minifySyntax: true,
    });
    // whatwg-url looks at the prototype of a real async generator, which a plugin's build would rewrite.
    const code = (outputFiles[0]?.text ?? '').replace(
      'Of(async function*(){})',
      'Of((0,eval)("(async function*(){})"))',
    );
    await writeAtomically(packagePath('dist', 'guest', 'polyfills', `${name}.js`), Buffer.from(code));
  }
}
