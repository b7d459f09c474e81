// A client for one repository, by the OCI Distribution Specification.

import { hash } from 'node:crypto';
import { z } from 'zod';
import { jsonValue } from '../../common/text/parse.js';
import { CredenceError, messageOf } from '../base/errors.js';
import { fetchBounded } from '../base/fetch.js';
import { clip } from '../base/text.js';
import type { Reference } from '../config/reference.js';
import type { Secret } from '../config/values.js';
import { RegistryDown } from './errors.js';
import { type Login, loginFor } from './login.js';

const MAX_DOCUMENT_BYTES = 4 << 20;
const TIME_LIMIT_MS = { document: 15_000, blob: 120_000 };

export const MANIFEST = 'application/vnd.oci.image.manifest.v1+json';
const ACCEPTED = [
  MANIFEST,
  'application/vnd.oci.image.index.v1+json',
  'application/vnd.docker.distribution.manifest.v2+json',
];

const descriptor = z.object({
  mediaType: z.string().optional(),
  digest: z.string().regex(/^sha256:[a-f\d]{64}$/),
  size: z.int().min(0),
  annotations: z.record(z.string(), z.string()).nullish(),
});
/** A manifest has layers, and an index has manifests. */
const listing = z.object({ layers: z.array(descriptor).default([]), manifests: z.array(descriptor).nullish() });

export type Descriptor = z.output<typeof descriptor>;
export type Manifest = z.output<typeof listing> & { digest: string };
type Answer = { status: number; headers: Map<string, string>; body: Uint8Array };

interface Asking {
  method?: string;
  headers?: [string, string][];
  body?: Uint8Array | string;
  /** For a blob. */
  maxBytes?: number;
}

class Refused extends Error {}

export const digestOf = (bytes: Uint8Array): string => `sha256:${hash('sha256', bytes)}`;
const isLoopback = ({ hostname }: URL): boolean => /^(?:localhost|127(?:\.\d+){3}|\[::1\])$/.test(hostname);

export function jsonIn(bytes: Uint8Array): unknown {
  return jsonValue(Buffer.from(bytes).toString());
}

export class Repository {
  readonly #host: string;
  readonly #name: string;
  readonly #credential: Secret | undefined;
  readonly #actions: string;
  #origin: string | undefined;
  #authorization: string | undefined;
  #hasLogin: boolean = false;

  constructor({ host, repository }: Reference, credential: Secret | undefined, actions: 'pull' | 'pull,push' = 'pull') {
    this.#host = host;
    this.#name = host === 'docker.io' && !repository.includes('/') ? `library/${repository}` : repository;
    this.#credential = credential;
    this.#actions = actions;
  }

  /** Undefined if the repository has none by that tag or digest. */
  async manifest(name: string): Promise<Manifest | undefined> {
    const { status, body } = await this.#call(`manifests/${name}`, [200, 404], {
      headers: [['accept', ACCEPTED.join()]],
    });
    if (status === 404) return undefined;
    const digest = digestOf(body);
    if (name.startsWith('sha256:') && digest !== name)
      throw new Error(`its manifest was altered: the digest is ${digest}, and not ${name}. Push it again`);
    const { data } = listing.safeParse(jsonIn(body));
    if (!data) throw new Error(`${this.#host} answered with no OCI manifest. Check that it is a registry`);
    return { ...data, digest };
  }

  /** What refers to a manifest, by the API for that and by the tag that stands in for it. */
  async referrers(digest: string): Promise<Descriptor[]> {
    const { body } = await this.#call(`referrers/${digest}`, [200, 400, 404, 405, 406]);
    const tagged = await this.manifest(digest.replace(':', '-'));
    return [...(listing.safeParse(jsonIn(body)).data?.manifests ?? []), ...(tagged?.manifests ?? [])];
  }

  async blob({ digest, size }: Descriptor, maxMib: number): Promise<Uint8Array> {
    if (size > maxMib * 2 ** 20) throw new Error(`it is larger than the limit of ${maxMib} MiB`);
    const { body } = await this.#call(`blobs/${digest}`, [200], { maxBytes: Math.max(size, MAX_DOCUMENT_BYTES) });
    if (digestOf(body) === digest) return body;
    throw new Error(`its blob was altered: the digest is ${digestOf(body)}, and not ${digest}. Push it again`);
  }

  async putBlob(mediaType: string, bytes: Uint8Array): Promise<Descriptor> {
    const digest = digestOf(bytes);
    if ((await this.#call(`blobs/${digest}`, [200, 404], { method: 'HEAD' })).status === 404) {
      const { headers } = await this.#call('blobs/uploads/', [202], { method: 'POST' });
      const url = new URL(headers.get('location') ?? '', this.#origin);
      url.search += `${url.search && '&'}digest=${digest}`;
      await this.#call(url.href, [201], {
        method: 'PUT',
        headers: [['content-type', 'application/octet-stream']],
        body: bytes,
      });
    }
    return { mediaType, digest, size: bytes.length };
  }

  async putManifest(tag: string, body: Uint8Array): Promise<void> {
    await this.#call(`manifests/${tag}`, [201], { method: 'PUT', headers: [['content-type', MANIFEST]], body });
  }

  /** Logs in when the registry asks for that. The login goes to no other origin but its token service. */
  async #call(path: string, expected: number[], asking: Asking = {}): Promise<Answer> {
    this.#origin ??= await this.#findOrigin();
    const url = new URL(path, `${this.#origin}/v2/${this.#name}/`);
    const isOwn = url.origin === this.#origin;
    const send = (): Promise<Answer> => {
      const login: [string, string][] = isOwn && this.#authorization ? [['authorization', this.#authorization]] : [];
      return this.#fetch(url, { ...asking, headers: [...(asking.headers ?? []), ...login] });
    };
    let answer = await send();
    if (answer.status === 401 && isOwn && answer.headers.has('www-authenticate')) {
      this.#authorization = await this.#answer(answer.headers.get('www-authenticate') as string);
      answer = await send();
    }
    if (expected.includes(answer.status)) return answer;
    throw this.#failure(answer);
  }

  #failure({ status, body }: Answer): Error {
    if (status >= 500 || status === 429) return new RegistryDown(this.#host, `it answered ${status}`);
    const said = (jsonIn(body) as { errors?: { message?: unknown }[] } | undefined)?.errors?.[0]?.message;
    const remedy = [401, 403].includes(status)
      ? `${this.#hasLogin ? 'It refused the login' : 'There is no login for it'}. Check the name, and log in with \`docker login ${this.#host}\` or \`oras login\`, or set \`credential\``
      : 'Check the reference';
    return new CredenceError(
      'SOURCE_UNAVAILABLE',
      `${this.#host} answered ${status}${said ? ` (${clip(String(said), 200)})` : ''}. ${remedy}`,
    );
  }

  /** The Authorization header that a challenge asks for. */
  async #answer(challenge: string): Promise<string | undefined> {
    const login = await loginFor(this.#host, this.#credential);
    this.#hasLogin = login !== undefined;
    const header = login && 'authorization' in login ? login.authorization : undefined;
    const parameter = (name: string): string | undefined =>
      new RegExp(`\\b${name}="?([^",]*)`, 'i').exec(challenge)?.[1];
    const realm = parameter('realm') ?? '';
    if (!/^bearer/i.test(challenge) || /^bearer/i.test(header ?? '') || !URL.canParse(realm)) return header;
    return `Bearer ${await this.#token(new URL(realm), parameter('service'), login)}`;
  }

  async #token(url: URL, service: string | undefined, login: Login | undefined): Promise<string> {
    const asked = { ...(service && { service }), scope: `repository:${this.#name}:${this.#actions}` };
    let asking: Asking = {};
    if (login && 'refreshToken' in login) {
      const form = { ...asked, grant_type: 'refresh_token', client_id: 'credence', refresh_token: login.refreshToken };
      asking = {
        method: 'POST',
        headers: [['content-type', 'application/x-www-form-urlencoded']],
        body: String(new URLSearchParams(form)),
      };
    } else {
      for (const [name, value] of Object.entries(asked)) url.searchParams.set(name, value);
      if (login) asking = { headers: [['authorization', login.authorization]] };
    }
    const answer = await this.#fetch(url, asking);
    const { token, access_token } = (jsonIn(answer.body) ?? {}) as Record<string, string | undefined>;
    if (answer.status === 200 && (token || access_token)) return (token || access_token) as string;
    throw this.#failure(answer);
  }

  /** A registry on loopback may speak plain HTTP. One that speaks TLS refuses that, or hangs up. */
  async #findOrigin(): Promise<string> {
    const secure = new URL(`https://${this.#host === 'docker.io' ? 'registry-1.docker.io' : this.#host}`);
    if (!isLoopback(secure)) return secure.origin;
    const plain = new URL(`http://${this.#host}/v2/`);
    const answer = await this.#fetch(plain, {}).catch(() => undefined);
    return answer && answer.status !== 400 ? plain.origin : secure.origin;
  }

  async #fetch(url: URL, { method = 'GET', headers = [], body, maxBytes }: Asking): Promise<Answer> {
    const mayBePlain = isLoopback(new URL(`https://${this.#host}`));
    const check = (next: URL): void => {
      if (next.protocol !== 'https:' && !(mayBePlain && isLoopback(next)))
        throw new Refused(
          `${this.#host} points to ${next.origin}, which is not https. Give the registry its https address`,
        );
    };
    const tooLarge = `${this.#host} sent more than it had announced, or a document of over 4 MiB`;
    let hasLeft = false;
    try {
      check(url);
      const answer = await fetchBounded(url, {
        ...{ method, headers, body, tooLarge },
        signal: AbortSignal.timeout(maxBytes || body ? TIME_LIMIT_MS.blob : TIME_LIMIT_MS.document),
        maxBytes: maxBytes ?? MAX_DOCUMENT_BYTES,
        checkRedirect(next) {
          check(next);
          hasLeft ||= next.origin !== url.origin;
          if (hasLeft && typeof body === 'string') throw new Refused(`${url.origin} redirects a login to another host`);
        },
      });
      // Another host's challenge must not get the login.
      return {
        ...answer,
        headers: new Map(hasLeft ? answer.headers.filter(([name]) => name !== 'www-authenticate') : answer.headers),
      };
    } catch (error) {
      throw error instanceof Refused || messageOf(error) === tooLarge
        ? error
        : new RegistryDown(this.#host, messageOf(error));
    }
  }
}
