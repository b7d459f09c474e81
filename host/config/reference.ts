export const OCI = 'oci://';

const HOST = String.raw`(?:[a-z\d.-]+|\[[a-f\d:]+\])(?::\d{1,5})?`;
const PART = String.raw`[a-z\d]+(?:(?:\.|__?|-+)[a-z\d]+)*`;
const REFERENCE = new RegExp(
  String.raw`^oci://(${HOST})/(${PART}(?:/${PART})*)(?::(\w[\w.-]{0,127}))?(?:@(sha256:[a-f\d]{64}))?$`,
);

export const REFERENCE_FORM =
  'must be like oci://registry.example/team/name:1.2 or …/name@sha256:…, with names in lower case';

/** An artifact in a registry. Where it has both a tag and a digest, the digest counts. */
export interface Reference {
  host: string;
  repository: string;
  tag?: string;
  digest?: string;
}

/** Undefined unless it names a tag or a digest. */
export function parseReference(path: string): Reference | undefined {
  const [, host, repository, tag, digest] = (path.length <= 512 && REFERENCE.exec(path)) || [];
  if (!host || !repository || !(tag ?? digest) || !URL.canParse(`https://${host}`)) return undefined;
  return { host, repository, tag, digest };
}

/** Whether a plugin's path can come to mean other bytes without an edit. */
export function isTag(path: string): boolean {
  return path.startsWith(OCI) && !path.includes('@');
}
