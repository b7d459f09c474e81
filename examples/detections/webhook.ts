import { defineDetection, restrict } from 'credence/guest';

const fromHex = (hex: string) => Uint8Array.from(hex.match(/../g) ?? [], (pair) => Number.parseInt(pair, 16));

/** Checks a signature in GitHub's form: `sha256=` and the body's HMAC in hex. */
export default defineDetection({
  name: 'webhook-signature',
  reads: ['raw-body', 'header:x-hub-signature-256'],
  env: ['WEBHOOK_SECRET'],
  onError: 'restrict',
  async decide({ request, env }) {
    // Only the first `inspect.body_kb` is here, and a part proves nothing.
    if (request.bodyTruncated) return { decision: restrict(1), tags: ['webhook-too-large'] };
    const secret = new TextEncoder().encode(env('WEBHOOK_SECRET'));
    const key = await crypto.subtle.importKey('raw', secret, { name: 'HMAC', hash: 'SHA-256' }, false, ['verify']);
    const hex = /^sha256=([0-9a-f]{64})$/.exec(request.header('x-hub-signature-256') ?? '')?.[1] ?? '';
    if (await crypto.subtle.verify('HMAC', key, fromHex(hex), request.rawBody)) return;
    return { decision: restrict(1), tags: ['bad-signature'] };
  },
});
