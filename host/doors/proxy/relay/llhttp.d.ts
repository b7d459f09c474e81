// The build copies this from undici, which has llhttp as Wasm, and does not promise to keep it in the same place.
export const bytes: Uint8Array<ArrayBuffer>;
