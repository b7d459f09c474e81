// The script of the challenge's page. The build bundles it into one text.
import { sha256 } from '@noble/hashes/sha2.js';
import { type DeriveKeyFunction, solveChallenge } from 'altcha-lib';
import { PROOF_HEADER } from '../../../common/proof.js';
import { concatenated } from '../../base/bytes.js';

const TRIES_KEY = 'credence-tries';
const MAX_TRIES = 3;
const IN_A_ROW_MS = 30_000;

/** Web Crypto is missing on plain http, and is slower for so short a text. */
const deriveKey: DeriveKeyFunction = async (_, salt, password) => ({
  derivedKey: sha256(concatenated([salt, password])),
});

function show(state: 'working' | 'cookies' | 'stuck'): void {
  for (const part of document.querySelectorAll<HTMLElement>('[data-state]')) part.hidden = part.dataset.state !== state;
}

function keepsCookies(): boolean {
  // biome-ignore-start lint/suspicious/noDocumentCookie: the Cookie Store API is missing on plain http
  document.cookie = 'credence_test=1; SameSite=Lax';
  const kept = document.cookie.includes('credence_test=1');
  document.cookie = 'credence_test=; Max-Age=0; SameSite=Lax';
  // biome-ignore-end lint/suspicious/noDocumentCookie: as above
  return kept;
}

/** A pass may never come back to the host, as when a cache drops cookies. Reloading would then go on for ever. */
function triesInARow(): number {
  const { count = 0, at = 0 } = JSON.parse(sessionStorage.getItem(TRIES_KEY) ?? '{}');
  return Date.now() - at < IN_A_ROW_MS ? count : 0;
}

async function run(): Promise<void> {
  if (!keepsCookies()) return show('cookies');
  const tries = triesInARow();
  if (tries >= MAX_TRIES) return show('stuck');
  show('working');
  const challenge = JSON.parse(atob(document.body.dataset.puzzle ?? ''));
  const solution = await solveChallenge({ challenge, deriveKey, timeout: 240_000 });
  const headers = { [PROOF_HEADER]: btoa(JSON.stringify({ challenge, solution })) };
  await fetch(location.href, { headers, cache: 'no-store', redirect: 'manual' });
  sessionStorage.setItem(TRIES_KEY, JSON.stringify({ count: tries + 1, at: Date.now() }));
  // The page is at the very address that the visitor asked for, so no redirect is needed.
  location.reload();
}

document.querySelector('button')?.addEventListener('click', () => {
  sessionStorage.removeItem(TRIES_KEY);
  location.reload();
});
run().catch(() => show('stuck'));
