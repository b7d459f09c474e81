// node:crypto, for hashes, HMAC, signatures and random values. The host does the work.
import * as members from './members.js';

export * from './members.js';
export default members;
