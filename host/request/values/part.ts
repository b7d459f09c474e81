import { percentDecode } from '../../../common/text/decode.js';
import {
  charsetsIn,
  type Decoder,
  declared,
  fromBase64,
  looksBinary,
  singleByte,
  suits,
  unescapedBytes,
  utf8,
} from './charsets.js';
import type { Places, Reading, Value } from './value.js';

const MAX_FILE_NAMES = 8;
/** Parsers cut long headers where their buffers end, as PHP does at 5,120 bytes. No client's come near this. */
const MAX_PLAIN_HEADERS_BYTES = 2048;

/** Header lines that every parser splits alike. */
const PLAIN_HEADERS = /^(?:[\w-]+:[^\r\n\0]*\r?\n)*$/;
const FIELD = String.raw`name=(?:"(?<quotedName>[^"\\]*)"|(?<name>[\w.[\]-]+))`;
/** Old browsers send a Windows path, and old curl escapes a quote. After such a quote no parameter may follow. */
const FILE = String.raw`filename=(?:"(?<quotedFile>(?:[^"\\]|\\[^"])*(?:\\"(?:[^"\\;=]|\\")*)?)"|(?<file>[\w.-]+))`;
const EXTENDED_FILE = String.raw`(?:; ?filename\*=utf-8''(?<extended>[\w.%!~+-]+))?`;
const TYPE = '(?:form-data|attachment|inline|file)';
/** The dispositions that clients write, which every parser reads alike. */
const FIELD_FIRST = new RegExp(`^${TYPE}(?:; ?${FIELD})?(?:; ?${FILE}${EXTENDED_FILE})?;?$`, 'i');
const FILE_FIRST = new RegExp(`^${TYPE}; ?${FILE}; ?${FIELD};?$`, 'i');
const PARAMETER = /;\s*([\w*-]+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"?|([^;\r\n]*))/gs;

/** Where one part's headers and content stand in a body. */
export interface Part {
  start: number;
  contentStart: number;
  end: number;
}

interface Disposition {
  name: string | undefined;
  fileNames: string[];
  /** Whether every server takes it for the same field, and for a file or not. */
  plain: boolean;
}

/** The values of a part's headers with this name, folded lines included. */
function headerValues(headers: string, name: string): string[] {
  return headers
    .split(/\r?\n(?![ \t])/)
    .flatMap((line) =>
      line.slice(0, name.length).toLowerCase() === name ? [line.slice(line.indexOf(':') + 1).trim()] : [],
    );
}

function plainDisposition(headers: string): Disposition | undefined {
  const [line, ...more] = headerValues(headers, 'content-disposition');
  if (!PLAIN_HEADERS.test(headers) || more.length > 0 || /^content-disposition[^:]/im.test(headers)) return undefined;
  if (line === undefined) return { name: undefined, fileNames: [], plain: true };
  const groups = (FIELD_FIRST.exec(line) ?? FILE_FIRST.exec(line))?.groups;
  const { quotedName, name = quotedName, quotedFile, file = quotedFile, extended } = groups ?? {};
  // With an empty file name busboy has a field, and with only an extended one so has PHP.
  if (!groups || (extended && !file)) return undefined;
  return { name, fileNames: file ? [file, ...(extended ? [percentDecode(extended)] : [])] : [], plain: true };
}

function oddDisposition(headers: string): Disposition {
  const parameters = [...headers.matchAll(PARAMETER)];
  const given = (wanted: string): string[] =>
    parameters.flatMap(([, key = '', quoted, bare = '']) =>
      key.toLowerCase().split('*')[0] === wanted ? [quoted?.replace(/\\(["\\])/g, '$1') ?? bare.trim()] : [],
    );
  return { name: given('name')[0], fileNames: given('filename').slice(0, MAX_FILE_NAMES), plain: false };
}

/** The content as sent, and as servers that undo a Content-Transfer-Encoding have it. */
function contentsOf(content: Uint8Array, headers: string): Uint8Array[] {
  const codings = headerValues(headers, 'content-transfer-encoding').join();
  return [
    content,
    ...(/base64/i.test(codings) ? [fromBase64(singleByte(content))] : []),
    ...(/quoted-printable/i.test(codings) ? [unescapedBytes(singleByte(content), '=')] : []),
  ];
}

/** Adds one part's values. It is a file only if no server would take it for a field. */
export function readPart(
  bytes: Uint8Array,
  { start, contentStart, end }: Part,
  formDecoders: Decoder[],
  places: Places,
  reading: Reading,
): void {
  const headers = utf8(bytes.subarray(start, contentStart)).replace(/\r?\n$/, '');
  const content = bytes.subarray(contentStart, end);
  const { name, fileNames, plain } =
    (contentStart - start <= MAX_PLAIN_HEADERS_BYTES && plainDisposition(headers)) || oddDisposition(headers);
  const place = name === undefined ? 'body' : places.field(name);
  const add = (kind: Value['kind'], text: string, more?: Partial<Value>): void =>
    void reading.values.push({ place, kind, text, ...more });
  const spans = [contentStart, end];
  const text = utf8(content);

  if (name !== undefined) add('name', name);
  for (const fileName of new Set(fileNames)) {
    const at = singleByte(bytes.subarray(start, contentStart)).indexOf(`"${fileName}"`) + 1;
    add('filename', fileName, at ? { spans: [start + at, start + at + fileName.length] } : {});
  }
  if (plain && (fileNames.length > 0 || (name === undefined && looksBinary(text)))) {
    add('file', text, { only: 'values', spans });
    return;
  }

  const { decoders, unknown } = declared(charsetsIn(plain ? headerValues(headers, 'content-type').join(';') : headers));
  if (unknown) reading.doubt = 'unread';
  const texts = contentsOf(content, headers).flatMap((one) =>
    [utf8, ...decoders, ...formDecoders].flatMap((decoder) => (suits(decoder, one) ? [decoder(one)] : [])),
  );
  for (const one of new Set(texts)) add('value', one, { spans });
  if (plain) return;
  // Some server may find another name in these headers, so no exclusion for this one may hide them or the content.
  reading.doubt ??= 'ambiguous';
  add('name', headers, { place: places.unnamed });
  for (const one of new Set(texts)) add('value', one, { place: places.unnamed });
}
