import { defineDetection } from 'credence/guest';

const key = crypto.subtle.importKey('raw', new Uint8Array(32), { name: 'HMAC', hash: 'SHA-256' }, false, ['sign']);

export default [
  defineDetection({ name: 'empty', reads: ['query'], when: { equals: { path: ['/empty'] } }, decide() {} }),
  defineDetection({
    name: 'hmac',
    reads: ['raw-body'],
    when: { equals: { path: ['/hmac'] } },
    async decide({ request }) {
      return { tags: [String((await crypto.subtle.sign('HMAC', await key, request.rawBody)).byteLength)] };
    },
  }),
];
