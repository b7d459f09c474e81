import { loadPlugin } from 'credence/testing';
import { type CryptoKey, exportJWK, generateKeyPair, SignJWT, UnsecuredJWT } from 'jose';
import { expect, test } from 'vitest';

const time = Date.UTC(2030, 0, 1);
const claims = { iss: 'https://id.example', aud: 'shop', sub: 'ann', exp: time / 1000 + 60 };

test.each(['RS256', 'PS384', 'ES256', 'EdDSA'])(
  'with %s, only a token of the issuer passes, until it expires',
  async (alg) => {
    const [issuer, forger] = [await generateKeyPair(alg), await generateKeyPair(alg)];
    const jwks = JSON.stringify({ keys: [await exportJWK(issuer.publicKey)] });
    const config = { jwks, issuer: claims.iss, audience: claims.aud };
    const plugin = await loadPlugin(new URL('./jwt.ts', import.meta.url), { config, time });
    const tokenOf = (key: CryptoKey) => new SignJWT(claims).setProtectedHeader({ alg }).sign(key);
    const send = (token: string) => plugin.evaluate({ url: '/', headers: { authorization: `Bearer ${token}` } });

    const token = await tokenOf(issuer.privateKey);
    expect(await send(token)).toMatchObject({ outcome: 'accepted', labels: { 'user.id': 'ann' } });
    for (const forged of [await tokenOf(forger.privateKey), new UnsecuredJWT(claims).encode(), 'rubbish'])
      expect((await send(forged)).outcome).toBe('restricted');
    plugin.advance(61);
    expect((await send(token)).tags).toContain('ERR_JWT_EXPIRED');
  },
);
