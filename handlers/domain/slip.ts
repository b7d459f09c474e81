/** How much a slip says. Honest names hardly ever differ by a telling one, and fingers often make a typical one. */
export type Slip = 'telling' | 'typical' | 'ordinary' | 'unlikely';

const KEYBOARD = ['1234567890-', 'qwertyuiop', 'asdfghjkl', 'zxcvbnm'];
const KEYS = new Map(KEYBOARD.flatMap((row, y) => [...row].map((key, x) => [key, [x + y / 2, y]] as const)));
const ALIKE = ['1il', '0o', '3e', '4a', '5sz', '9gq', 'uv', 'mn', 'ck', 'iy', 'aeiou'];

function areNeighbours(a: string = '', b: string = ''): boolean {
  const [one, other] = [KEYS.get(a), KEYS.get(b)];
  return (
    one !== undefined && other !== undefined && Math.abs(one[0] - other[0]) <= 1 && Math.abs(one[1] - other[1]) <= 1
  );
}

const isDigit = (char: string = ''): boolean => char >= '0' && char <= '9';

/**
 * The slip that turns `meant` into `typed`: a letter added, dropped or changed, or two swapped. Undefined if one slip
 * does not do it.
 *
 * @example slipBetween('gooogle', 'google') === 'telling'; slipBetween('moogle', 'google') === 'unlikely'
 */
export function slipBetween(typed: string, meant: string): Slip | undefined {
  if (typed === meant || Math.abs(typed.length - meant.length) > 1) return undefined;
  let at = 0;
  while (typed[at] === meant[at]) at++;
  const restIsSame = (ofTyped: number, ofMeant: number): boolean =>
    typed.slice(at + ofTyped) === meant.slice(at + ofMeant);
  const [given = '', wanted = '', before] = [typed[at], meant[at], meant[at - 1]];
  // Another first letter makes another word, and another number the next of a series, as in cdn39.
  const otherwise = at === 0 ? 'unlikely' : 'ordinary';

  if (given === meant[at + 1] && wanted === typed[at + 1] && restIsSame(2, 2)) return 'typical';
  if (restIsSame(1, 1)) {
    if (isDigit(given) && isDigit(wanted)) return 'unlikely';
    const isAlike = ALIKE.some((group) => group.includes(given) && group.includes(wanted));
    if (given === '_') return 'telling';
    return isAlike || areNeighbours(given, wanted) ? 'typical' : otherwise;
  }
  const odd = restIsSame(1, 0) ? given : restIsSame(0, 1) ? wanted : undefined;
  if (odd === undefined) return undefined;
  if (isDigit(odd) && isDigit(before)) return 'unlikely';
  if (odd === '-' || odd === before) return typed.length > meant.length ? 'telling' : 'typical';
  return otherwise;
}
