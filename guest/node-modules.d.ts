// The parts of Node's modules that authors call themselves. docs/reference/environment.md lists the modules that libraries get.
// biome-ignore-all lint/style/noRestrictedGlobals: Buffer is the one in globals.d.ts

declare module 'node:buffer' {
  const NodeBuffer: typeof Buffer;
  type NodeBuffer = Buffer;

  export { NodeBuffer as Buffer };
}

declare module 'node:crypto' {
  type Data = string | ArrayBufferView | ArrayBuffer;
  type KeyInput = Data | KeyObject | { key: Data | KeyObject | object; format?: 'pem' | 'der' | 'jwk'; type?: string };
  type SigningKey =
    KeyInput | { key: Data | KeyObject; padding?: number; saltLength?: number; dsaEncoding?: 'der' | 'ieee-p1363' };

  interface Collector {
    update(data: Data, encoding?: BufferEncoding): this;
  }
  export interface Hmac extends Collector {
    digest(): Buffer;
    digest(encoding: BufferEncoding): string;
  }
  export interface Hash extends Hmac {
    copy(): Hash;
  }
  export interface Sign extends Collector {
    sign(key: SigningKey): Buffer;
    sign(key: SigningKey, encoding: BufferEncoding): string;
  }
  export interface Verify extends Collector {
    verify(key: SigningKey, signature: Data, encoding?: BufferEncoding): boolean;
  }
  export class KeyObject {
    private constructor();
    readonly type: 'secret' | 'public' | 'private';
    readonly asymmetricKeyType?: string;
    export(options: { format: 'pem'; type: 'spki' | 'pkcs8' }): string;
    export(options: { format: 'jwk' }): JsonWebKey;
    export(options?: { format: 'der'; type: 'spki' | 'pkcs8' }): Buffer;
  }

  export const constants: Record<
    `RSA_${'PKCS1_PADDING' | 'PKCS1_PSS_PADDING' | `PSS_SALTLEN_${'DIGEST' | 'AUTO'}`}`,
    number
  >;
  export const webcrypto: typeof crypto;
  export function createHash(name: string): Hash;
  export function hash(name: string, data: Data, encoding?: BufferEncoding): string;
  export function createHmac(name: string, key: Data | KeyObject): Hmac;
  export function createSign(name: string): Sign;
  export function createVerify(name: string): Verify;
  export function sign(name: string | null, data: Data, key: SigningKey): Buffer;
  export function verify(name: string | null, data: Data, key: SigningKey, signature: Data): boolean;
  export function createSecretKey(key: Data, encoding?: BufferEncoding): KeyObject;
  export function createPublicKey(key: KeyInput): KeyObject;
  export function createPrivateKey(key: KeyInput): KeyObject;
  /** Throws if their lengths differ. */
  export function timingSafeEqual(a: BufferSource, b: BufferSource): boolean;
  export function randomBytes(size: number): Buffer;
  export function randomInt(least: number, bound?: number): number;
  export function randomUUID(): string;
}

declare module 'node:events' {
  export class EventEmitter {
    on(name: string, listener: (...values: never[]) => void): this;
    once(name: string, listener: (...values: never[]) => void): this;
    off(name: string, listener: (...values: never[]) => void): this;
    emit(name: string, ...values: unknown[]): boolean;
  }
}
