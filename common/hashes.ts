/** The hashes of the contract's `crypto`, by Node's names. Those that Web Crypto has keep its names in the contract. */
export const HASHES: Readonly<Record<string, string>> = {
  md5: 'MD5',
  ripemd160: 'RIPEMD-160',
  sha1: 'SHA-1',
  sha224: 'SHA-224',
  sha256: 'SHA-256',
  sha384: 'SHA-384',
  sha512: 'SHA-512',
  'sha512-256': 'SHA-512/256',
  'sha3-224': 'SHA3-224',
  'sha3-256': 'SHA3-256',
  'sha3-384': 'SHA3-384',
  'sha3-512': 'SHA3-512',
};

/** Those that Web Crypto has, and that signatures may use. */
export const WEB_HASHES: string[] = ['SHA-1', 'SHA-256', 'SHA-384', 'SHA-512'];
