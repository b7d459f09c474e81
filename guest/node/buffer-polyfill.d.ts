// The build bundles the npm package `buffer`, which has the types of Node's module.
// biome-ignore lint/correctness/noNodejsModules: only its types
export { Buffer, INSPECT_MAX_BYTES, kMaxLength, SlowBuffer } from 'node:buffer';
