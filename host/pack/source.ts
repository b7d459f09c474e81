import { hash } from 'node:crypto';

/** Source text that goes into a pack as it is. */
export class Code {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

/** Writes values as JavaScript, with their bytes in files beside it. */
export class Source {
  /** By name. The name comes from the content, so plugins on one engine share its code. */
  readonly files: Map<string, Uint8Array> = new Map();

  file(bytes: Uint8Array, extension: 'wasm' | 'bin'): Code {
    const name = `${hash('sha256', bytes).slice(0, 16)}.${extension}`;
    this.files.set(name, bytes);
    return new Code(`files["${name}"]`);
  }

  of(value: unknown): string {
    if (value instanceof Code) return value.text;
    if (value instanceof Uint8Array) return value.length > 0 ? this.file(value, 'bin').text : 'new Uint8Array()';
    if (value instanceof Uint32Array) {
      // A copy, since a file's bytes need not start at a multiple of four.
      return `new Uint32Array(new Uint8Array(${this.of(new Uint8Array(value.slice().buffer))}).buffer)`;
    }
    if (Array.isArray(value)) return `[${value.map((inner) => this.of(inner)).join()}]`;
    if (typeof value === 'object' && value && !('toJSON' in value)) {
      const entries = Object.entries(value).filter(([, inner]) => inner !== undefined);
      const keyOf = (key: string): string => (key === '__proto__' ? '["__proto__"]' : JSON.stringify(key));
      return `{${entries.map(([key, inner]) => `${keyOf(key)}:${this.of(inner)}`).join()}}`;
    }
    if (typeof value === 'bigint') return `${value}n`;
    if (typeof value === 'number') return Object.is(value, -0) ? '-0' : String(value);
    return JSON.stringify(value) ?? 'undefined';
  }
}
