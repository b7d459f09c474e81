// The build bundles these. As a dependency, jco would bring 110 MB of an optimiser and a minifier that we never call.
export { transpileBytes } from '@bytecodealliance/jco-transpile';
export { componentEmbed, componentWit } from '@bytecodealliance/jco-transpile/wasm-tools';
