import { fingerprint } from '../base/text.js';
import type { Event } from './event.js';
import type { IsSecret } from './secrets.js';
import type { Value } from './values/value.js';

/** Secret headers that prove nobody's identity. Browsers send cookies with every request, handshakes too. */
const NO_CREDENTIAL = /cookie|[cx]srf|lock-token/;
/** The last step of a field's name, without its punctuation. A `sync-token` or `pageToken` is only a position. */
const CREDENTIAL_NAME =
  /(?:passw(?:or)?d|passphrase|pwd|otp|secret|apikey|(?:access|auth|private|refresh)token)$|^(?:pass|pin|token|key|code)$/;
/** NTLM's first message only says what the client can do. */
const NTLM_OFFER = /^\w+ +TlRMTVNTUAAB/;
/** Digest's and AWS's way to name the signer. The rest of the header is new in each request. */
const SIGNER = /\b(?:username|credential)="?([^",/]{1,256})/i;

function userIn(authorization: string): string | undefined {
  const encoded = /^basic +([\w+/]+)/i.exec(authorization)?.[1];
  try {
    return (encoded ? /^[^:]*/.exec(atob(encoded))?.[0] : SIGNER.exec(authorization)?.[1])?.toLowerCase();
  } catch {
    return undefined;
  }
}

function isCredential({ place, kind, text }: Value): boolean {
  if (kind !== 'value') return false;
  const name = place.split(/[:.[\]]/).findLast((step) => /\D/.test(step)) ?? '';
  // GraphQL has its arguments within one text.
  return CREDENTIAL_NAME.test(name.toLowerCase().replace(/[^a-z]/g, '')) || /password\s*:/i.test(text);
}

function hasUnreadBody({ bodySeen, headers }: Event): boolean {
  return bodySeen ? bodySeen !== 'full' : Number(headers.get('content-length')) > 0 || headers.has('transfer-encoding');
}

/**
 * The field `credentials`: how a request tries to sign in, and a fingerprint of what it aims at. That is a user's
 * name, a token, or the path of a form. docs/reference/plugins.md lists the kinds.
 */
export function credentialsOf(event: Event, isSecret: IsSecret): string | undefined {
  const { headers, method, path = '' } = event;
  const authorization = headers.get('authorization') ?? '';
  const user = userIn(authorization);
  if (user !== undefined) return `user ${fingerprint(user)}`;
  const tokens = [
    ...[...headers].flatMap(([name, text]) =>
      isSecret(name) && !NO_CREDENTIAL.test(name) && !NTLM_OFFER.test(text) ? text : [],
    ),
    ...(event.source('query')?.values ?? []).filter(isCredential).map(({ text }) => text),
  ].join('');
  if (tokens) return `token ${fingerprint(tokens)}`;
  const isPost = method === 'POST';
  if (event.source('body')?.values.some(isCredential) || (isPost && hasUnreadBody(event)))
    return `form ${fingerprint(path)}`;
  return isPost ? `post ${fingerprint(path)}` : undefined;
}
