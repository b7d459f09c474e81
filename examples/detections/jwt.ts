import { accept, defineDetection, option, restrict } from 'credence/guest';
import { createLocalJWKSet, errors, jwtVerify } from 'jose';

let keys: ReturnType<typeof createLocalJWKSet>;

export default defineDetection({
  name: 'jwt',
  config: { jwks: option.string(), issuer: option.string(), audience: option.string() },
  reads: ['header:authorization'],
  onError: 'restrict',
  init({ config }) {
    keys = createLocalJWKSet(JSON.parse(config.jwks));
  },
  async decide({ request, config }) {
    const token = /^Bearer (\S+)$/i.exec(request.header('authorization') ?? '')?.[1] ?? '';
    try {
      const { payload } = await jwtVerify(token, keys, { issuer: config.issuer, audience: config.audience });
      return { decision: accept(0.3), labels: { 'user.id': payload.sub ?? '' } };
    } catch (error) {
      if (!(error instanceof errors.JOSEError)) throw error;
      return { decision: restrict(1), tags: ['bad-token', error.code] };
    }
  },
});
