// Seeded scripts that use each global. test/fixtures/run-script.ts runs them in a plugin and in Node.
import { generateKeyPairSync, sign } from 'node:crypto';
import fc from 'fast-check';

const COUNT = Number(process.env.STANDARD_SCRIPTS ?? 60);
const { constantFrom: oneOf, oneof: either, integer } = fc;

/** A template whose holes are drawn. */
const code = (parts, ...holes) => fc.tuple(...holes).map((drawn) => String.raw({ raw: parts }, ...drawn));
const list = (item, between = ',', maxLength = 4) => fc.array(item, { maxLength }).map((all) => all.join(between));
const words = (text) => oneOf(...text.trim().split(/\s+/));
const quoted = (item) => item.map((text) => JSON.stringify(text));
const names = (text) => quoted(words(text));
const textOf = (...pieces) => quoted(list(oneOf(...pieces), '', 7));
const steps = (...kinds) => list(code`t(() => ${either(...kinds)})`, ',', 7);
const options = (members) =>
  fc.record(members, { requiredKeys: [] }).map((drawn) => `{${Object.entries(drawn).map((entry) => entry.join(':'))}}`);

const odd = oneOf('undefined', 'null', '0', 'true', '{}', '[]', '""');
const text = textOf('a', 'B', ' ', '\t', '\n', '\0', 'é', '€', '😀', '\ud800', '\ufeff', '%41', '+', '&', '=', ',');
const bytes = code`new Uint8Array([${list(either(integer({ min: 0, max: 255 }), oneOf(0xc3, 0xe2, 0x82, 0xf0, 0x9f, 0xed, 0xa0, 65)), ',', 9)}])`;

const headerName = either({ weight: 6, arbitrary: names('a A b Set-Cookie set-cookie cookie content-type') }, text);
const headerValue = either({ weight: 3, arbitrary: textOf('a', ' ', '\t', 'é', ',', '\x01') }, text, odd);
const pairs = code`[${list(code`[${headerName},${headerValue}]`)}]`;
const headers = either(
  pairs,
  code`Object.fromEntries(${pairs})`,
  code`new Headers(${pairs})`,
  odd,
  oneOf('[["a"]]', '["ab"]'),
);
const body = either(
  text,
  bytes,
  odd,
  code`new URLSearchParams(${text})`,
  oneOf('\'{"a":1}\'', 'new Uint16Array([1]).buffer'),
);
const url = either(
  names('https://a.example https://A.example:443/x/../y?q#h http://u:p@a.example/ /relative'),
  code`"https://a.example/" + ${text}`,
);
const reading = words('text() json() arrayBuffer() bytes() clone().text()');
const twice = code`Promise.allSettled([t(() => m.${reading}), t(() => m.bodyUsed), t(() => m.${reading})])`;
const responseInit = either(
  odd,
  options({ status: words('200 204 304 404 599 "201" 199 600 NaN 65736'), statusText: headerValue, headers: pairs }),
);
const response = either(
  code`new Response(${body}, ${responseInit})`,
  // Node refuses null for these options, and the standard does not.
  code`Response.json(${either(odd, text)}, ${responseInit} ?? {})`,
  code`Response.redirect(${url}, ${words('undefined 301 308 200')})`,
  oneOf('Response.error()'),
);
const requestInit = options({
  method: names('GET post POST put HEAD TRACE Query b@d'),
  body,
  headers: pairs,
  redirect: names('follow manual error never'),
  credentials: names('omit include'),
  signal: words('null AbortSignal.abort(1)'),
});
const request = code`new Request(${url}, ${requestInit})`;

const promise = fc.letrec((tie) => ({
  any: either(
    { maxDepth: 3 },
    words('Promise.resolve(1) Promise.reject(2) Sub.resolve(3) Sub.reject(4)'),
    code`new ${words('Promise Sub')}((a, b) => { a(${tie('value')}); b(0) })`,
    code`${tie('any')}.${words('then catch finally')}(${either(odd, code`(x) => { log.push(["${integer()}", x]); ${words('return throw')} ${tie('value')} }`)})`,
    code`${words('Promise Sub')}.${words('all allSettled any race')}([5, ${tie('any')}, ${tie('value')}].reverse())`,
    code`${words('Promise Sub')}.${words('resolve all any')}(${tie('value')})`,
  ).map((one) => `h(${one})`),
  value: either(
    { maxDepth: 3 },
    oneOf('6', '({ then(a) { a(7); throw 8 } })', 'Object.create({ get then() { throw 9 } })'),
    tie('any'),
  ),
})).any;

const encoding = names('utf8 UTF-8 hex base64 base64url latin1 binary ascii utf16le nope');
const digits = textOf('YQ', 'ff', '0', '-_', '+/', '=', ' ', '*', 'é');
const index = words('undefined 0 1 2 5 99');
const hash = names('md5 sha1 SHA256 sha-256 RSA-SHA256 sha224 sha384 sha512 sha512-256 sha3-256 ripemd160 nope');

const KEYS = [
  ['rsa', { modulusLength: 2048 }, 'pkcs1'],
  ...['P-256', 'P-384', 'P-521'].map((namedCurve) => ['ec', { namedCurve }, 'sec1']),
  ['ed25519', {}, 'pkcs8'],
].flatMap(([type, settings, ownForm]) => {
  const { publicKey, privateKey } = generateKeyPairSync(type, settings);
  const name = type === 'ed25519' ? null : 'sha384';
  const forms = (key, types) => [
    { key: key.export({ format: 'jwk' }), format: 'jwk' },
    ...types.map((type) => ({ key: key.export({ format: 'pem', type }) })),
    {
      key: key.export({ format: 'der', type: types[0] }).toString('hex'),
      encoding: 'hex',
      format: 'der',
      type: types[0],
    },
  ];
  const [publics, privates] = [
    forms(publicKey, type === 'rsa' ? ['spki', 'pkcs1'] : ['spki']),
    forms(privateKey, ['pkcs8', ownForm]),
  ];
  const schemes = [{}, type === 'rsa' ? { padding: 6 } : { dsaEncoding: 'ieee-p1363' }];
  return privates.map((secret, at) => {
    const scheme = schemes[at % 2];
    const given = [
      name,
      publics[at % publics.length],
      secret,
      scheme,
      sign(name, Buffer.from('a'), { key: privateKey, ...scheme }).toString('hex'),
    ];
    return `const [name, pub, secret, scheme, hex] = ${JSON.stringify(given)}, a = Buffer.from('a'), key = nodeCrypto.createPublicKey(pub);
      const check = (data, signature) => nodeCrypto.verify(name, data, { key, ...scheme }, signature);
      const own = nodeCrypto.sign(name, a, { key: nodeCrypto.createPrivateKey(secret), ...scheme });
      return [key.type, key.asymmetricKeyType, key.asymmetricKeyDetails, Object.entries(key.export({ format: 'jwk' })).sort(),
        key.export({ format: 'pem', type: 'spki' }), check(a, Buffer.from(hex, 'hex')), check(a, own), check(Buffer.from('b'), own),
        check(a, own.subarray(0, -1)), check(a, Buffer.concat([own, a]))]`;
  });
});

const locale = names('en-US de en-GB ja ar-EG tr-u-kn n_o');
const time = either(
  integer({ min: -2e9, max: 2e9 }).map((seconds) => seconds * 1000),
  words('1711846800000 NaN'),
);
const dateOptions = code`{ timeZone: ${names('UTC Europe/Berlin asia/kolkata America/St_Johns Mars/Base')}, ...${options(
  {
    hour: names('numeric 2-digit'),
    month: names('long 2-digit'),
    timeZoneName: names('short longOffset'),
    hour12: words('true false'),
  },
)} }`;
const number = words('0 -0 1 1234.5 -1e21 NaN 12345678901234567890n');

const cloned = fc.letrec((tie) => ({
  any: either(
    { maxDepth: 2 },
    either(odd, text, bytes, words('-0 NaN 1n /a/gi Object(1) Symbol() Array')),
    oneOf('new Date(5)', 'new RangeError("a")', 'new Float64Array([1]).buffer'),
    code`[${list(tie('any'))}]`,
    code`({ b: ${tie('any')}, a: ${tie('any')} })`,
    code`new Map([[${tie('any')}, new Set([${tie('any')}])]])`,
  ),
})).any;

const listening = options({ once: words('true false'), signal: words('c.signal') });
const BY_GLOBAL = {
  Headers: code`const h = new Headers(${headers}), i = h.entries(); return [${steps(
    code`h.${words('set append')}(${headerName}, ${headerValue})`,
    code`h.${words('get has delete')}(${headerName})`,
    oneOf('h.getSetCookie()', 'i.next()', '[...h.keys()]', '[...h.values()]', 'h.get()', 'h.forEach()'),
  )}].concat([h])`,
  Response: code`const m = ${response}; return ${twice}.then((read) => [read, m.status, m.ok, m.statusText, m.type, m.url,
    m.redirected, m.body === null, m.headers, t(() => m.headers.set('z', '1')), String(m)])`,
  Request: code`const m = ${either(request, code`new Request(${request}, ${requestInit})`)}; return ${twice}.then((read) =>
    [read, m.url, m.method, m.headers, m.redirect, m.credentials, m.mode, m.cache, m.signal.aborted, m.body === null])`,
  Promise: code`class Sub extends Promise {} const log = [], h = (p) => (p.catch(() => {}), p), all = [${promise}, ${promise}];
    all.forEach((p, at) => p.then(() => log.push(at), () => log.push(-at))); queueMicrotask(() => log.push('job'));
    return Promise.allSettled(all).then((results) => [results, [...log], all.map((p) => p instanceof Sub)])`,
  'EventTarget and AbortSignal': code`const c = new AbortController(), e = new EventTarget(), log = [], s = AbortSignal.any([c.signal]);
    const f = (v) => log.push([v.type, v.detail, v.target === e, v.eventPhase]), g = { handleEvent: (v) => v.preventDefault() },
      stop = (v) => v.stopImmediatePropagation(); return [${steps(
        code`${words('e e s c.signal')}.addEventListener(${names('a abort')}, ${words('f g stop')}, ${listening})`,
        code`e.removeEventListener("a", ${words('f g')})`,
        code`e.dispatchEvent(new ${words('Event CustomEvent')}("a", ${options({ cancelable: words('true'), detail: words('1') })}))`,
        code`c.abort(${odd})`,
        oneOf('s.throwIfAborted()', '(s.onabort = f)', 'new AbortSignal()', 'AbortSignal.any([s]).reason'),
      )}].concat([log, s.aborted, s.reason])`,
  Buffer: code`const b = Buffer.from(${bytes}); return [${steps(
    code`Buffer.from(${text}, ${names('utf8 latin1 ascii utf16le nope')})`,
    code`Buffer.from(${digits}, ${names('hex base64 base64url')})`,
    code`b.toString(${encoding}, ${index}, ${index})`,
    code`[Buffer.byteLength(${text}), Buffer.isEncoding(${encoding})]`,
    code`[b.write("YWI", 0, ${encoding}), b.subarray(${index}, ${index})]`,
    code`Buffer.concat([b, ${bytes}], ${index})`,
    code`b.${words('equals compare indexOf includes')}(${words('Buffer.from Uint8Array.from')}(${bytes}))`,
    code`b.${words('readUInt8 readInt16BE readUInt32LE')}(${index})`,
  )}]`,
  "node:crypto's hashes": code`return [${steps(
    code`nodeCrypto.createHash(${hash}).update(${either(text, bytes)}).copy().update("ab", ${names('hex utf8')}).digest(${encoding})`,
    code`nodeCrypto.createHmac(${hash}, ${either(text, bytes, oneOf('undefined', 'nodeCrypto.createSecretKey("k", "utf8")'))}).update(${text}).digest("base64url")`,
    code`nodeCrypto.timingSafeEqual(${bytes}, ${either(bytes, text)})`,
    code`nodeCrypto.timingSafeEqual(Buffer.from("ab"), Buffer.from(${names('ab ac')}))`,
  )}]`,
  'node:events': code`const e = new EventEmitter(), log = [], f = (x) => log.push(x), g = () => log.push(0); return [${steps(
    code`void e.${words('on once off prependListener')}("a", ${words('f g')})`,
    code`e.emit(${names('a a error')}, ${odd})`,
  )}].concat([log, e.listenerCount("a")])`,
  Intl: code`return [${steps(
    code`new Intl.DateTimeFormat(${locale}, ${dateOptions}).${words('format formatToParts resolvedOptions')}(${time})`,
    code`new Date(${time}).toLocale${oneOf('', 'Date', 'Time')}String(${locale}, ${dateOptions})`,
    code`Intl.NumberFormat(${locale}, ${options({ style: names('percent currency'), currency: names('EUR') })}).format(${number})`,
    code`(${number}).toLocaleString(${locale})`,
    code`${textOf('a', 'B', 'A', 'b', ' ', '1')}.localeCompare(${textOf('a', 'B', 'A', 'b', ' ', '1')})`,
    code`[${text}, ${text}].sort(new Intl.Collator(${locale}).compare).map((one) => one.toWellFormed())`,
    code`[new Intl.RelativeTimeFormat(${locale}).format(-2, "day"), new Intl.ListFormat(${locale}).format(["a", "b"])]`,
    code`[new Intl.PluralRules(${locale}).select(2), new Intl.DisplayNames(${locale}, { type: "region" }).of("AT")]`,
    code`[new Intl.Locale(${locale}).maximize().region, Intl.getCanonicalLocales(${locale})]`,
  )}]`,
  'URL and URLSearchParams': code`const u = new URL(${url}), p = u.searchParams; return [${steps(
    code`p.${words('append set delete get has getAll')}(${text}, ${text})`,
    code`void (u.${words('pathname hash username port')} = ${text})`,
    // Node drops tabs and line breaks from the parameters too, and the standard does not.
    code`void (u.search = ${text}.replace(/[\\t\\n]/g, ''))`,
    oneOf('p.sort()'),
  )}].concat([u, [...p]])`,
  'the text codecs': code`return [${steps(
    code`new TextEncoder().encode(${text}.repeat(${words('1 60')}))`,
    code`new TextEncoder().encodeInto(${text}, new Uint8Array(4))`,
    code`new TextDecoder(${names('utf-8 utf-16le')}, ${options({ fatal: words('true'), ignoreBOM: words('true') })}).decode(${bytes})`,
    code`btoa(${either(text, odd)})`,
    code`atob(${digits})`,
  )}]`,
  structuredClone: code`return structuredClone(${cloned})`,
};

const SINGLE = [
  'return [new Date().constructor === Date, /a/.constructor === RegExp, Date.name, Date.length, Promise.name, `${Promise.resolve()}`]',
  'class Day extends Date {} return [new Day(5) instanceof Day, +new Day(5), Date.UTC(2000, 1), typeof Date()]',
  'const e = new DOMException("a", "AbortError"); return [e.name, e.message, e.code, e instanceof Error]',
  'return [t(() => queueMicrotask(1)), t(() => new Promise()), t(() => Promise.resolve.call({})), t(() => Promise.prototype.then.call({}))]',
  'return Promise.allSettled([Promise.all(1), Promise.any([]), Promise.race(null)])',
  'return [t(() => crypto.getRandomValues(new Float32Array(1))), t(() => crypto.getRandomValues(new Uint8Array(65537)))]',
  'return [nodeCrypto.randomBytes(3).length, nodeCrypto.randomInt(4, 5), t(() => nodeCrypto.randomInt(0)), t(() => nodeCrypto.createPublicKey("a"))]',
  'return "assert clear count countReset debug dir dirxml error group groupCollapsed groupEnd info log table time timeEnd timeLog trace warn".split(" ").map((name) => typeof console[name])',
  'const reader = new Response("ab").body.getReader(); return reader.read().then(({ value }) => reader.read().then(({ done }) => [value, done]))',
];

export const SCRIPTS = {
  ...Object.fromEntries(
    Object.entries(BY_GLOBAL).map(([name, scripts]) => [name, fc.sample(scripts, { seed: 25, numRuns: COUNT })]),
  ),
  "node:crypto's keys and signatures": KEYS,
  'the rest': SINGLE,
};
