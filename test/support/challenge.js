import { solveChallenge } from 'altcha-lib';
import { deriveKey } from 'altcha-lib/algorithms/sha';
import { send } from './index.js';

export const BROWSER = { 'user-agent': 'Mozilla/5.0 (X11; Linux x86_64) Firefox/140.0', accept: 'text/html,*/*' };

/** The header that answers a challenge's page, worked out by the library's own solver. */
export async function proofFor(page) {
  const challenge = JSON.parse(atob(/data-puzzle="([^"]+)"/.exec(page)[1]));
  return btoa(JSON.stringify({ challenge, solution: await solveChallenge({ challenge, deriveKey }) }));
}

/** Does what a browser would. `headers` then hold its pass. */
export async function solved(url) {
  const first = await send(url, { headers: BROWSER });
  const proof = await proofFor(first.text);
  const [cookie] = (await send(url, { headers: { ...BROWSER, 'credence-proof': proof } })).headers['set-cookie'];
  return { first, proof, cookie, headers: { ...BROWSER, cookie: cookie.split(';')[0] } };
}
