// The script of the challenge's page. The build bundles it into one text.
import { sha256 } from '@noble/hashes/sha2.js';
import { type DeriveKeyFunction, solveChallenge } from 'altcha-lib';
import { ASK_FOR_PASS, PROOF_HEADER } from '../../../common/proof.js';
import { concatenated } from '../../base/bytes.js';

const TRIES_KEY = 'credence-tries';
/** The most tries in a row whose pass did not come back, and the most in a row at one address. */
const MAX_TRIES = { lost: 3, here: 10 };
const CONFIRM_AFTER_MS = 3000;
const IN_A_ROW_MS = 30_000;

/** Web Crypto is missing on plain http, and is slower for so short a text. */
const deriveKey: DeriveKeyFunction = async (_, salt, password) => ({
  derivedKey: sha256(concatenated([salt, password])),
});

function show(state: 'working' | 'confirm' | 'cookies' | 'stuck'): void {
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

/** A pass may never come back to the host, as when a cache drops cookies. Trying again would then go on for ever. */
function triesInARow(): typeof MAX_TRIES {
  const { lost = 0, here = 0, at = 0, href } = JSON.parse(sessionStorage.getItem(TRIES_KEY) ?? '{}');
  return Date.now() - at < IN_A_ROW_MS ? { lost, here: href === location.href ? here : 0 } : { lost: 0, here: 0 };
}

async function ask(proof: string): Promise<boolean> {
  const answer = await fetch(location.href, {
    headers: { [PROOF_HEADER]: proof },
    cache: 'no-store',
    redirect: 'manual',
  });
  return answer.headers.get('credence-challenge') === 'passed';
}

/**
 * A reload is this site's own request, with its SameSite=Strict cookies, whoever sent the visitor here. So where another
 * site did, a sandboxed frame asks for the page instead. It belongs to no site, and its request is cross-site again.
 */
function goOnAsCrossSite(script: string): void {
  const target = location.href;
  const frame = Object.assign(document.createElement('iframe'), { hidden: true, referrerPolicy: 'no-referrer' });
  frame.sandbox.add('allow-scripts', 'allow-top-navigation');
  frame.srcdoc = `<body data-target="${encodeURIComponent(target)}"><${'script'}>${script}</${'script'}>`;
  // Going to the same address with a fragment would only scroll.
  if (target.includes('#')) history.replaceState(null, '', `?${Math.random()}`);
  document.body.append(frame);
  // A browser may keep a frame from doing that, and the visitor then decides.
  setTimeout(() => {
    history.replaceState(null, '', target);
    show('confirm');
  }, CONFIRM_AFTER_MS);
}

function goOn(): void {
  if (document.body.dataset.crossSite === undefined) location.reload();
  else goOnAsCrossSite(document.querySelector('script')?.textContent ?? '');
}

async function run(): Promise<void> {
  if (!keepsCookies()) return show('cookies');
  const { lost, here } = triesInARow();
  if (lost >= MAX_TRIES.lost || here >= MAX_TRIES.here) return show('stuck');
  show('working');
  const challenge = JSON.parse(atob(document.body.dataset.puzzle ?? ''));
  const solution = await solveChallenge({ challenge, deriveKey, timeout: 240_000 });
  const isKept = (await ask(btoa(JSON.stringify({ challenge, solution })))) && (await ask(ASK_FOR_PASS));
  const tries = { lost: isKept ? 0 : lost + 1, here: here + 1, at: Date.now(), href: location.href };
  sessionStorage.setItem(TRIES_KEY, JSON.stringify(tries));
  goOn();
}

const { target } = document.body.dataset;
if (target) top?.location.replace(decodeURIComponent(target));
else {
  document.querySelector('[data-state=confirm] button')?.addEventListener('click', () => location.reload());
  document.querySelector('[data-state=stuck] button')?.addEventListener('click', () => {
    sessionStorage.removeItem(TRIES_KEY);
    goOn();
  });
  run().catch(() => show('stuck'));
}
