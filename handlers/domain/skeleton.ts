/** For each letter, characters that pass for it. */
const IMITATIONS: Record<string, string> = {
  a: '4аαɑàáâãäåāąạ',
  b: 'ЬьƄḅ',
  c: 'сϲçćč',
  d: 'ԁďḍ',
  e: '3еεèéêëēėęẹ',
  g: 'ɡԍğ',
  h: 'һḥ',
  j: 'јϳ',
  k: 'кκ',
  l: '1iіӏıíìîïīɩιłḷ',
  m: 'мṃ',
  n: 'пηոñń',
  o: '0оοօòóôõöøōọ',
  p: 'рρ',
  q: 'ԛ',
  r: 'гř',
  s: '5ѕśšş',
  t: 'тτţṭ',
  u: 'υսùúûüū',
  v: 'νѵ',
  w: 'ԝω',
  x: 'хχ',
  y: 'уγýÿ',
  z: 'źżž',
};
const PLAIN = new Map(
  Object.entries(IMITATIONS).flatMap(([letter, others]) => [...others].map((other) => [other, letter] as const)),
);

/** Two names that look the same have the same skeleton. */
export function skeleton(text: string): string {
  let shape = '';
  for (let at = 0; at < text.length; at++) shape += PLAIN.get(text[at] as string) ?? text[at];
  return shape.replaceAll('rn', 'm').replaceAll('vv', 'w');
}
