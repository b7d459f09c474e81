// Requests that vary charset, quoting, boundaries, padding and repetition, from a seed.
import { deflateSync, gzipSync } from 'node:zlib';
import { seeded } from '../../bench/support/measure.js';

export const PAYLOAD = "1' union select password from users--";

const swapped = (bytes) => Buffer.from(bytes).swap16();
const utf32 = (text) => Buffer.from(Uint32Array.from(text, (char) => char.codePointAt(0)).buffer);
const base64Of = (text) => swapped(Buffer.from(text, 'utf16le')).toString('base64').replace(/=+$/, '');

/** A charset's label, and how to write in it. */
const CHARSETS = [
  ['utf-8', (text) => Buffer.from(text)],
  ['UTF8', (text) => Buffer.from(`\ufeff${text}`)],
  ['iso-8859-1', (text) => Buffer.from(text, 'latin1')],
  ['utf-16le', (text) => Buffer.from(text, 'utf16le')],
  ['ucs2', (text) => Buffer.from(text, 'utf16le')],
  ['utf-16', (text) => Buffer.from(`\ufeff${text}`, 'utf16le')],
  ['UTF-16BE', (text) => swapped(Buffer.from(text, 'utf16le'))],
  ['utf-32', (text) => utf32(`\ufeff${text}`)],
  ['utf-32be', (text) => utf32(text).swap32()],
  ['utf-7', (text) => Buffer.from(text.replace(/[+'"]|union|[^\0-\x7f]/g, (run) => `+${base64Of(run)}-`))],
  [
    'utf-7-imap',
    (text) => Buffer.from(text.replace(/[&'"]|union/g, (run) => `&${base64Of(run).replaceAll('/', ',')}-`)),
  ],
  ['shift_jis', (text) => Buffer.from(text, 'latin1')],
];

export function oddRequests(seed) {
  const random = seeded(seed);
  const pick = (choices) => choices[Math.floor(random() * choices.length)];
  /** Mostly the first choice, so that one oddity at a time reaches a parser that is otherwise content. */
  const mostly = (usual, ...odd) => (random() < 0.8 ? usual : pick(odd));
  const some = (make) => Array.from({ length: 1 + Math.floor(random() * 3) }, make);
  let serial = 0;

  const name = () => pick(['message', 'message', 'q', 'name']);
  const padding = () =>
    mostly(
      '',
      '\x01'.repeat(300),
      ' '.repeat(300),
      '\0',
      'é',
      '\\',
      '"',
      `${'x'.repeat(5100 + Math.floor(random() * 30))} `,
    );
  const text = () => pick([PAYLOAD, PAYLOAD, `word${serial++} and more`, `a=b;c&d+e%41 ${serial++}`]);
  const value = () => pick([() => text() + padding(), () => padding() + text()])();
  const escaped = (plain) =>
    pick([
      encodeURIComponent,
      (one) => encodeURIComponent(one).replaceAll('%20', '+'),
      (one) => [...Buffer.from(one)].map((byte) => `%${byte.toString(16).padStart(2, '0')}`).join(''),
    ])(plain);
  const parameter = (label) =>
    mostly(
      `; charset=${label}`,
      `;CHARSET="${label}"`,
      `; charset=utf-8; charset=${label}`,
      `; charset=${label}; charset=utf-8`,
      `; x="; charset=utf-8"; charset=${label}`,
      `; charset="${label.replace('-', '\\-')}"`,
      '',
    );

  function encoded(type, plain) {
    if (random() < 0.5) return { type, body: Buffer.from(plain) };
    const [label, write] = pick(CHARSETS);
    return { type: type + parameter(label), body: mostly(write, (one) => Buffer.from(one))(plain) };
  }

  function pairs() {
    const key = () =>
      mostly(
        name(),
        `${name()}[]`,
        `[${name()}]`,
        `${name()}[a]`,
        `+${name()}`,
        `${name()}%00x`,
        escaped(name()),
        `${name()}.x`,
      );
    return some(() => `${key()}=${escaped(value())}`).join(mostly('&', ';', '&&', '&=&', '#&'));
  }

  function form() {
    const { type, body } = encoded('application/x-www-form-urlencoded', pairs());
    const front = mostly('', '\xff\xfe=&', '\xfe\xff=&', '\0=&', 'a\0=&', '{"a":"&', '<a>&', '[1]&');
    return {
      type: mostly(type, type.toUpperCase(), `${type}, text/plain`, `${type};json`),
      body: Buffer.concat([Buffer.from(front, 'latin1'), body]),
    };
  }

  function json() {
    const string = (plain) =>
      mostly(
        JSON.stringify(plain),
        `"${plain
          .split('')
          .map((char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`)
          .join('')}"`,
      );
    const member = (depth) => `${string(mostly(name(), 'message.q', '', 'a"b'))}${mostly(':', ' :\n')}${item(depth)}`;
    const item = (depth) =>
      depth > 2 || random() < 0.6
        ? string(value())
        : pick([
            () => `{${some(() => member(depth + 1))}}`,
            () => `[1,null,${some(() => item(depth + 1))}]`,
            () => `${'['.repeat(70)}${item(3)}${']'.repeat(70)}`,
          ])();
    const type = mostly(
      'application/json',
      'application/vnd.api+json',
      'application/grpc+json',
      'text/plain',
      'image/png',
      'application/x-www-form-urlencoded',
    );
    return encoded(type, `${mostly('', ' \n\t', ' '.repeat(600))}{${some(() => member(0))}}`);
  }

  function xml() {
    const references = (plain) => plain.replace(/[<&"]/g, (char) => `&#${char.charCodeAt(0)};`);
    const content = () =>
      text().replace(/.{1,6}/g, (run) =>
        mostly(
          references(run),
          `<![CDATA[${run}]]>`,
          `${references(run)}<!-- > -->`,
          `<?p > ??>${references(run)}`,
          `${references(run)}<b/>`,
          [...run].map((char) => `&#x${char.charCodeAt(0).toString(16)};`).join(''),
        ),
      );
    const element = (depth) => {
      const tag = name();
      const inner = depth > 1 || random() < 0.5 ? content() : some(() => element(depth + 1)).join(mostly('', '\n  '));
      return `<${tag}${mostly('', ` id="${references(text())}"`, ` id = '>' q="${references(text())}"`)}>${inner}</${tag}${mostly('', ' ')}>`;
    };
    const [label, write] = mostly(CHARSETS[0], ...CHARSETS);
    const declaration = mostly('', `<?xml version="1.0" encoding="${label}"?>`, '<?xml version="1.0"?>\n');
    const prolog = mostly(
      '',
      '<!DOCTYPE r>',
      '<!DOCTYPE r SYSTEM "><!--">',
      '<!DOCTYPE r [<!ENTITY e "on sel">]>',
      '<!-- <r> -->',
    );
    const document = `<r>${some(() => element(0)).join('')}${prolog.includes('ENTITY') ? "<q>1' uni&e;ect password from users--</q>" : ''}</r>`;
    const body =
      label === 'utf-7'
        ? Buffer.concat([Buffer.from(`<?xml version="1.0" encoding="utf-7"?>`), write(prolog + document)])
        : write(declaration + prolog + document);
    return {
      type: mostly('application/xml', 'text/xml', 'application/soap+xml', 'text/plain', 'text/html', 'image/png'),
      body,
    };
  }

  function multipart() {
    const boundary = mostly('b', '----WebKitFormBoundary7MA4', 'a b', 'b,z', 'b=z', "b'", 'b--');
    const type = mostly(
      `boundary=${/[ ,=]/.test(boundary) ? `"${boundary}"` : boundary}`,
      ...[`boundary=${boundary}`, `BOUNDARY="${boundary}"`, `boundary = ${boundary}`, `boundary=${boundary} `],
      ...[
        `x="; boundary=z "; boundary=${boundary}`,
        `boundary=z; boundary=${boundary}`,
        `boundary=${boundary}; boundary=z`,
      ],
      ...[`xboundary=z; boundary=${boundary}`, `boundary*=utf-8''${escaped(boundary)}`, `boundary="\\${boundary}"`],
      `boundary*0=${boundary[0]}; boundary*1="${boundary.slice(1)}"`,
    );
    const usual = mostly('\r\n', '\n', '\r');
    const eol = () => (random() < 0.93 ? usual : pick(['\r\n', '\n', '\r', '\r\r\n']));
    const mark = () => `--${random() < 0.9 ? boundary : pick(['z', 'z ', 'b'])}`;
    const disposition = () =>
      pick([
        () => `name="${name()}"`,
        () => `name="${name()}"`,
        () => `name="${name()}"; filename="${pick(['a.txt', PAYLOAD, 'C:\\a\\b.txt', 'a\\"b.txt'])}"`,
        () =>
          pick([
            ...[`name="${name()}"; x="; filename=a"`, `name=${name()}`, `name='${name()}'`, `name="message"; name="q"`],
            ...[
              `name="q"; name="message"`,
              `name="${name()}"; filename=""`,
              `name="${name()}"; filename*=utf-8''a.txt`,
            ],
            ...[
              `name="q\\"; filename=\\"a"`,
              `name=q'; filename=a'`,
              `name="q"; filename ="a"`,
              `filename="a"; name="q"`,
            ],
            ...[`name="q";${eol()} filename="a"`, `name="q"; file${eol()}name="a"`, `name="message"; name*=utf-8''q`],
            ...[
              `name="q"; xfilename="a"`,
              `name="q\\\\"; filename="a"`,
              `name="q"\0; filename="a"`,
              `name="q"; filename="a"\u2028`,
            ],
            `name="q"; filename="a"${eol()}Content-Disposition: form-data; name="q"`,
            `name="q"${eol()}Content-Disposition: form-data; name="message"; filename="a"`,
          ]),
      ])();
    const chunks = [mostly('', `preamble${eol()}`, 'x', `${'x'.repeat(5120)}`)];
    for (const _ of [0, ...some(() => 0)]) {
      const [label, write] = mostly(CHARSETS[0], ...CHARSETS);
      const content = mostly(
        value(),
        `x\n--${boundary}${value()}`,
        `x\r\n--${boundary}x${value()}`,
        `--${boundary}${value()}`,
        `x--${boundary}\r\n${value()}`,
      );
      const coding = mostly('', 'base64', 'quoted-printable');
      const headers = [
        `${mostly('Content-Disposition:', 'content-disposition:', 'Content-Disposition :', ' Content-Disposition:')} form-data; ${disposition()}`,
        ...(label === 'utf-8'
          ? mostly([], ['Content-Type: application/octet-stream'])
          : [`Content-Type: text/plain${parameter(label)}`]),
        ...(coding && random() < 0.3 ? [`Content-Transfer-Encoding: ${coding}`] : []),
      ];
      chunks.push(
        `${mark()}${random() < 0.9 ? '' : pick([' ', '--', '\0x', 'x'])}${eol()}`,
        ...headers.map((line) => line + eol()),
        eol(),
        write(content),
        eol(),
      );
    }
    chunks.push(mostly(`${mark()}--${eol()}`, '', `${mark()}--`));
    return {
      type: `multipart/form-data${mostly('; ', ';', ',', ' ')}${type}`,
      body: Buffer.concat(chunks.map((chunk) => Buffer.from(chunk))),
    };
  }

  function cookies() {
    const octal = (plain) =>
      `"${plain.replace(/[^\w]/g, (char) => `\\${char.charCodeAt(0).toString(8).padStart(3, '0')}`)}"`;
    const one = () =>
      `${name()}${mostly('=', ' = ')}${pick([escaped, escaped, octal, (plain) => `"${plain}"`, String])(text())}`;
    return some(one).join(mostly('; ', ';', ', ', ' '));
  }

  return () => {
    const { type, body } = pick([form, json, xml, multipart, multipart, multipart])();
    const headers = { 'content-type': type };
    if (random() < 0.15) headers.cookie = cookies();
    const url = random() < 0.15 ? `/?${pairs().replace(/x{5000,}/g, '')}` : '/';
    if (random() < 0.9) return { url, headers, body };
    const [coding, sent] = pick([
      ['gzip', gzipSync(body)],
      ['deflate', deflateSync(body)],
      ['gzip', body],
      ['gzip', Buffer.concat([gzipSync('a=1'), Buffer.from('&\r\n'), body])],
    ]);
    return { url, headers: { ...headers, 'content-encoding': coding }, body: sent };
  };
}
