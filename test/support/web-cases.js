export { attacks, parameterAttacks, structuralAttacks, uploaded } from '../../bench/support/attacks.js';
export { honest } from '../../bench/support/honest-texts.js';
export { worstBodies } from '../../bench/support/near-misses.js';
export { places } from '../../bench/support/places.js';

/** Under these limits `web` starts, and this body, which is no attack, takes `web/sqli` past them. */
export const STARVING = {
  inspect: { body_kb: 192 },
  limits: { fuel: 6_000_000 },
  request: {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify(Array(2800).fill("'a' or 1>2 ".repeat(6))),
  },
};
