// Bundles what an engine lacks of the plugins' environment, each from a library, into dist/guest/polyfills.
import { createRequire } from 'node:module';
import { type BuildOptions, build } from 'esbuild';
import { writeAtomically } from '../host/system/files.js';
import { packagePath } from '../host/system/paths.js';

const PROVIDE = `const provide = (all) => { for (const [name, value] of Object.entries(all))
  Object.defineProperty(globalThis, name, { value, configurable: true, writable: true }); };`;

const SOURCES: Record<string, string> = {
  text: `import { TextDecoder, TextEncoder } from '@exodus/bytes/encoding.js';
    // For a long text, QuickJS's own functions take a twentieth of the fuel of a loop.
    const { encode } = TextEncoder.prototype;
    if (Uint8Array.fromBase64) TextEncoder.prototype.encode = function (text) {
      if (typeof text !== 'string' || text.length < 256) return encode.call(this, text);
      return Uint8Array.fromBase64(btoa(unescape(encodeURIComponent(text.toWellFormed()))));
    };
    provide({ TextDecoder, TextEncoder });`,
  url: `import { URL, URLSearchParams } from 'whatwg-url'; provide({ URL, URLSearchParams });`,
  clone: `import { deserialize, serialize } from '@ungap/structured-clone';
    provide({ structuredClone: (value) => deserialize(serialize(value)) });`,
  normalize: `import 'unorm';`,
};

/** Node's modules that come from npm. They import each other by Node's names, which a plugin's build resolves. */
const MODULES: Record<string, string> = {
  events: `require('events/');`,
  path: `require('path-browserify');`,
  querystring: `Object.assign(require('querystring-es3'), { escape: encodeURIComponent, unescape: decodeURIComponent });`,
  stream: `require('readable-stream').Stream;`,
  string_decoder: `require('string_decoder/');`,
  util: `Object.assign(require('util/'), { TextDecoder, TextEncoder });`,
};

const write = (name: string, code: string): Promise<void> =>
  writeAtomically(packagePath('dist', 'guest', 'polyfills', name), Buffer.from(code));

async function bundled(contents: string, more: BuildOptions): Promise<string> {
  const stdin = { contents, resolveDir: packagePath() };
  const { outputFiles } = await build({
    stdin,
    bundle: true,
    write: false,
    minifyWhitespace: true,
    minifySyntax: true,
    ...more,
  });
  return outputFiles?.[0]?.text ?? '';
}

/** Each is written for `require`, and again with its names spelled out, so that importing another is an error at build. */
async function writeModules(): Promise<void> {
  const require = createRequire(import.meta.url);
  for (const [name, source] of Object.entries(MODULES)) {
    const external = ['buffer', 'process', ...Object.keys(MODULES).filter((other) => other !== name)];
    const code = await bundled(`module.exports = ${source}`, {
      format: 'cjs',
      external,
      define: { 'process.env.NODE_ENV': '"production"' },
    });
    await write(`${name}.cjs`, code);
    const members = Object.keys(new Function('require', `return ${source}`)(require));
    const names = members.filter((member) => /^[a-z]\w*$/i.test(member) && member !== 'default');
    await write(`${name}.js`, `import all from './${name}.cjs'; export const { ${names} } = all; export default all;`);
  }
  await write('process.cjs', 'module.exports = process;');
  const buffer = `export { Buffer, INSPECT_MAX_BYTES, kMaxLength, SlowBuffer } from 'buffer/';`;
  await write('buffer.js', await bundled(buffer, { format: 'esm' }));
  await write('event-target.js', await bundled(`export * from 'event-target-shim';`, { format: 'esm' }));
}

export async function writePolyfills(): Promise<void> {
  await writeModules();
  for (const [name, source] of Object.entries(SOURCES)) {
    // For a browser, these libraries would expect the very globals that they are here to provide.
    const code = await bundled(PROVIDE + source, { format: 'iife', platform: 'neutral', mainFields: ['main'] });
    // whatwg-url looks at the prototype of a real async generator, which a plugin's build would rewrite.
    await write(`${name}.js`, code.replace('Of(async function*(){})', 'Of((0,eval)("(async function*(){})"))'));
  }
}
