/** For each letter, the characters that pass for it, apart from that letter with an accent. */
const IMITATIONS: Record<string, string> = {
  a: '4аαɑᴀ',
  b: 'ЬьƄƅɓʙ',
  c: 'сϲƈᴄ',
  d: 'ԁđɗɖ',
  e: '3еεɇᴇ',
  f: 'ƒ',
  g: 'ɡԍɢǥց',
  h: 'һħɦհ',
  j: 'јϳʝ',
  k: 'кκᴋ',
  l: '1iіӏıɩιɨłɫ',
  m: 'мᴍɱ',
  n: 'пηոꞑ',
  o: '0оοօøᴏ',
  p: 'рρƥƿ',
  q: 'ԛզ',
  r: 'гʀɼɽ',
  s: '5ѕʂꜱ',
  t: 'тτŧƫ',
  u: 'υսᴜʉ',
  v: 'νѵᴠ',
  w: 'ԝωᴡա',
  x: 'хχ',
  y: 'уγүʏƴ',
  z: 'ʐƶᴢ',
};
const PLAIN = new Map(
  Object.entries(IMITATIONS).flatMap(([letter, others]) => [...others].map((other) => [other, letter] as const)),
);

const withoutAccents = (text: string): string =>
  /[^\0-\x7f]/.test(text) ? text.normalize('NFKD').replace(/[\u0300-\u036f]/g, '') : text;

/** Two names that look the same have the same skeleton. It has one letter for both i and l. */
export function skeleton(text: string): string {
  const bare = withoutAccents(text);
  let shape = '';
  for (let at = 0; at < bare.length; at++) shape += PLAIN.get(bare[at] as string) ?? bare[at];
  return shape.replaceAll('rn', 'm').replaceAll('vv', 'w');
}

/** The text in the letters that it passes for. What may be either i or l becomes `stroke`. */
export function plainLetters(text: string, stroke: 'i' | 'l', withDigits: boolean = true): string {
  return withoutAccents(text).replace(withDigits ? /[^a-z-]/g : /[^\w-]/g, (char) =>
    (PLAIN.get(char) ?? char).replace('l', stroke),
  );
}
