import { type Detection, defineDetection, restrict } from 'credence/guest';

const CERTAIN = 0.9;
/** Suspected, and not stopped: a page about programming may quote an error, and so may a visitor's comment. */
const QUOTABLE = 0.4;
/** A pattern is tried only around its literal, since QuickJS is slow to search a whole page. */
const REACH = 300;
const MAX_TRIES = 32;

/** One thing that a program prints. */
export interface Sign {
  /** For the tag. */
  name: string;
  /** Text that it always has, in this case. */
  literal: string;
  /** What must match near that, if anything. */
  near?: RegExp;
  /** Set where no page would have it as a quotation, such as for markup, which pages escape. */
  isUnmistakable?: boolean;
  /** As a program printed it. The tests hold each sign to this. */
  example: string;
}

function shows(body: string, { literal, near }: Sign): boolean {
  let at = body.indexOf(literal);
  for (let tries = 0; at >= 0 && tries < MAX_TRIES; tries++) {
    if (!near || near.test(body.slice(Math.max(0, at - REACH), at + REACH))) return true;
    at = body.indexOf(literal, at + REACH / 4);
  }
  return false;
}

export function leak(name: string, description: string, signs: readonly Sign[]): Detection {
  return defineDetection({
    name,
    description,
    reads: ['response-body', 'status'],
    when: { contains: signs.map(({ literal }) => literal), in: ['response-body'] },
    onError: QUOTABLE,
    decideResponse({ response: { body, status } }) {
      const shown = signs.filter((sign) => shows(body, sign));
      if (shown.length === 0) return;
      const isCertain = status >= 500 || shown.some(({ isUnmistakable }) => isUnmistakable);
      const tags = [name, ...new Set(shown.map((sign) => `${name}:${sign.name}`))];
      return { decision: restrict(isCertain ? CERTAIN : QUOTABLE), tags };
    },
  });
}
