export { attacks, parameterAttacks, structuralAttacks, uploaded } from '../../bench/support/attacks.js';
export { honest } from '../../bench/support/honest-texts.js';
export { places } from '../../bench/support/places.js';

/** Texts of about this many bytes as JSON, which wake every injection detection and make its patterns work hardest. */
export function worstBodies(bytes) {
  const wake =
    'reunion <scriptx a../ x|idx ${x |dir x iex md5( processbuilder require( $ne] || prototype <!doctype \nto: .txt //0 ';
  const units = [
    ...[
      "'",
      '"',
      ')',
      "' or ",
      "'or(",
      "' or '",
      '/1 or ',
      '1',
      ' ',
      'union ',
      'union((',
      'union select a',
      "'/*",
      '/*',
      ';',
      '; ',
      "'--",
      'a union select ',
      "\",\"'a' or 'b'>'c'",
      '(a) or (select ',
    ],
    ...[
      'select a,',
      'from ',
      'sleep(1)',
      '<',
      '<a',
      ' on',
      ' onload=',
      '/',
      '=',
      '(',
      '=javascript:',
      '../',
      'a../../',
      '.',
      '\\',
      '|',
      '&',
    ],
    ...['`', '\n', ';cat ', '| sh', '$(', '{', '{{', '${', '{{a', 'system(', '__class__', '%', 'a', 'é', '€ '],
    ...[
      'exec(',
      'system (',
      'o:1:"a":1:{',
      '__proto__',
      'constructor',
      '$ne:',
      '\nlocation:',
      '\ncc:',
      'templatesimpl',
      '&dir ',
      '","',
      '","//',
      '","a',
    ],
    ...['powershell -a ', '<a:include ', '","http://1.', '","a.txt', '<!entity '],
  ];
  return units.map((unit) => wake + unit.repeat((bytes - 100) / (Buffer.byteLength(JSON.stringify(unit)) - 2)));
}

/** Under these limits `web` starts, and this body, which is no attack, takes `web/sqli` past them. */
export const STARVING = {
  limits: { fuel: 6_000_000 },
  request: { method: 'POST', headers: { 'content-type': 'application/json' }, body: `["${"'/*".repeat(21_700)}"]` },
};
