// cosign's signatures by a key. Certificates and the transparency log are not read.
import { createPublicKey, type KeyObject, verify } from 'node:crypto';
import { z } from 'zod';
import { RegistryDown } from './errors.js';
import { type Descriptor, jsonIn, type Repository } from './repository.js';

const MAX_SIGNATURES = 64;
const MAX_SIGNATURE_MIB = 1;
const SIMPLE_SIGNING = 'application/vnd.dev.cosign.simplesigning.v1+json';
const BUNDLE = 'application/vnd.dev.sigstore.bundle';
/** From the least to the most telling. */
const PROBLEMS = [
  'is not signed',
  'is signed, but not with the key in `public_key`',
  'carries the signature of another artifact',
];

const claim = z.object({ critical: z.object({ image: z.object({ 'docker-manifest-digest': z.string() }) }) });
const bundle = z.object({
  dsseEnvelope: z.object({
    payload: z.string(),
    payloadType: z.literal('application/vnd.in-toto+json'),
    signatures: z.array(z.object({ sig: z.string() })).max(MAX_SIGNATURES),
  }),
});
/** An attestation by the same key, such as a scan's result, is not a signature. */
const statement = z.object({
  predicateType: z.literal('https://sigstore.dev/cosign/sign/v1'),
  subject: z.array(z.object({ digest: z.object({ sha256: z.string() }) })),
});

interface Signed {
  message: Uint8Array;
  /** In base64. */
  signatures: string[];
  /** The manifests that the message speaks of. */
  digests: string[];
}

function simpleSigning(message: Uint8Array, { annotations }: Descriptor): Signed {
  const digest = claim.parse(jsonIn(message)).critical.image['docker-manifest-digest'];
  return { message, signatures: [annotations?.['dev.cosignproject.cosign/signature'] ?? ''], digests: [digest] };
}

/** The message is DSSE's pre-authentication encoding of the payload. */
function sigstoreBundle(blob: Uint8Array): Signed {
  const { payload, payloadType, signatures } = bundle.parse(jsonIn(blob)).dsseEnvelope;
  const body = Buffer.from(payload, 'base64');
  return {
    message: Buffer.concat([Buffer.from(`DSSEv1 ${payloadType.length} ${payloadType} ${body.length} `), body]),
    signatures: signatures.map(({ sig }) => sig),
    digests: statement.parse(jsonIn(body)).subject.map(({ digest }) => `sha256:${digest.sha256}`),
  };
}

function isBy(key: KeyObject, { message, signatures }: Signed): boolean {
  const hashes = key.asymmetricKeyType === 'ed25519' ? [null] : ['sha256', 'sha384', 'sha512'];
  return signatures.some((one) => hashes.some((name) => verify(name, message, key, Buffer.from(one, 'base64'))));
}

/** One that is damaged must not hide the good ones beside it. */
function skipDamaged(error: unknown): undefined {
  if (error instanceof RegistryDown) throw error;
  return undefined;
}

/** The layers that could be signatures of a manifest, the newest first. */
async function* candidates(repository: Repository, digest: string): AsyncGenerator<Descriptor> {
  const tagged = await repository.manifest(`${digest.replace(':', '-')}.sig`).catch(skipDamaged);
  yield* tagged?.layers.slice(-MAX_SIGNATURES).reverse() ?? [];
  // Their types do not tell them apart: under the tag, cosign lists a bundle as an empty artifact.
  for (const referrer of (await repository.referrers(digest)).slice(-MAX_SIGNATURES).reverse())
    yield* (await repository.manifest(referrer.digest).catch(skipDamaged))?.layers.slice(0, 1) ?? [];
}

/** Throws unless the registry has a signature of this manifest by this key. */
export async function checkSignature(repository: Repository, digest: string, publicKey: string): Promise<void> {
  const key = createPublicKey(publicKey);
  let problem = 0;
  for await (const layer of candidates(repository, digest)) {
    const read =
      layer.mediaType === SIMPLE_SIGNING ? simpleSigning : layer.mediaType?.startsWith(BUNDLE) && sigstoreBundle;
    if (!read) continue;
    const signed = await repository
      .blob(layer, MAX_SIGNATURE_MIB)
      .then((blob) => read(blob, layer))
      .catch(skipDamaged);
    if (!signed) continue;
    const isOurs = isBy(key, signed);
    if (isOurs && signed.digests.includes(digest)) return;
    problem = Math.max(problem, isOurs ? 2 : 1);
  }
  throw new Error(`${digest} ${PROBLEMS[problem]}. If you trust it, sign that digest with \`cosign sign --key\``);
}
