import type { BodySeen } from '../types.js';
import { charsetsIn, declared, looksBinary, singleByte, sniffed, suits, unescapedBytes, utf8 } from './charsets.js';
import { readJson } from './json.js';
import { multipartReadings } from './multipart.js';
import { formReadings } from './pairs.js';
import { type Source, sourceOf } from './source.js';
import { cutter, declinesMore, type Reading } from './value.js';
import { readXml } from './xml.js';

/** The readings of a body may together be this many times the inspected size, which the default fuel covers. */
const READINGS_FACTOR = 2;

/** Types whose bytes are a file. Any other binary, such as Protocol Buffers, holds values that we cannot read. */
const FILE_TYPE =
  /^\s*(?:(?:image|audio|video|font|model)\/|application\/(?:octet-stream|pdf|(?:x-)?(?:g?zip|tar|7z|rar|xz|bzip)|wasm|msword|vnd\.(?:ms-|openxml|oasis)|offset\+octet))/i;
const XML_ENCODING = /^\s*<\?xml[^>]{0,200}?encoding\s*=\s*["']([^"']{0,64})/;

export interface Body extends Source {
  seen: BodySeen;
  /** Whether there is more of it than was read. */
  truncated: boolean;
}

function plainText(text: string): Reading {
  return { values: [{ place: 'body', kind: 'value', text, spans: [0, text.length] }], cut: cutter(text) };
}

function asFile(text: string): Reading {
  const { values, cut } = plainText(text);
  return { values: values.map((value) => ({ ...value, kind: 'file', only: 'values' })), cut };
}

/** The readings of a text as JSON, XML or a form. Apps differ in whether they believe the type or the content. */
function structured(text: string, type: string): Reading[] {
  const readings: Reading[] = [];
  const saysJson = /json/i.test(type);
  if (/^[\s\x1e]*[[{"]/.test(text) || (saysJson && /^\s*['/#]/.test(text))) {
    const json = readJson(text);
    // An app that believes the type has one text, in which an attack may run across JSON's strings.
    if (json.strict && /^\s*text\/(?!json)/i.test(type))
      json.values.push({ place: 'body', kind: 'value', text, whole: true });
    if (json.strict) readings.push(json);
    else if (saysJson || /^\s*[[{]\s*[[{"]/.test(text)) readings.push(json, plainText(text));
  } else if (/^\s*</.test(text)) {
    readings.push(readXml(text, /xml/i.test(type) ? 'decoded' : undefined));
  }
  // Rack takes a body with no type for a form.
  const saysForm = /urlencoded/i.test(type) || (type === '' && text.includes('='));
  if (!saysForm) return readings;
  // curl sends JSON and XML as a form unless told otherwise. A form can also hide between their strings.
  const isDocument = readings.length === 1 && /^\s*[[{<]/.test(text) && !/[&+]/.test(text);
  if (isDocument || (readings.length > 0 && !text.includes('='))) return readings;
  const isSurelyForm = type !== '' || readings.length > 0 || /^[\w.%[\]-]+=\S*$/.test(text);
  return [...readings, ...(isSurelyForm ? [] : [plainText(text)]), ...formReadings('body', text)];
}

/** For a body in no format that we know. */
function unstructured(text: string, type: string): Reading {
  if (/text|xml|json/i.test(type) || !looksBinary(text)) return plainText(text);
  return { ...asFile(text), doubt: FILE_TYPE.test(type) ? undefined : 'unread' };
}

/** Whether a request puts a file in place, as WebDAV and object stores do. */
export function isUpload(method: string | undefined, path: string, type: string): boolean {
  if (method !== 'PUT' || /urlencoded|multipart/i.test(type)) return false;
  return (
    FILE_TYPE.test(type) || (/\.\w{1,8}$/.test(path) && !/[/+](?:json|xml)\b/i.test(type.replace(/xhtml\+xml/i, '')))
  );
}

/** A file's content, and the values of a document in it, since some apps parse a body whatever its type. */
function readUpload(bytes: Uint8Array, type: string): { text: string; readings: Reading[] } {
  const { text, readings } = readBytes(bytes, type);
  const isDocument = /^\s*(?:[[{]\s*[[{"]|<\?xml)/.test(text);
  const parsed = readings.map((reading) => ({
    ...reading,
    values: reading.values.filter(({ place }) => place !== 'body'),
  }));
  return { text, readings: [asFile(text), ...(isDocument ? parsed : [])] };
}

/** The body's text as it most likely is, and the readings of its bytes in each plausible charset. */
function readBytes(bytes: Uint8Array, type: string): { text: string; readings: Reading[] } {
  const narrow = utf8(bytes);
  const isMultipart = /multipart\//i.test(type);
  const isForm = /urlencoded/i.test(type);
  const parts = isMultipart ? multipartReadings(bytes, type) : [];
  const wide = sniffed(bytes);
  const wideText = wide?.(bytes) ?? '';
  // Two bytes at the start prove nothing. Real UTF-16 has a zero beside each ASCII character.
  const isWide = wide !== undefined && parts.length === 0 && !/[ -~]{4}/.test(narrow) && !looksBinary(wideText);
  const text = isWide ? wideText : narrow;

  const labels = [...charsetsIn(type), ...(XML_ENCODING.exec(text)?.slice(1) ?? [])];
  const { decoders, unknown } = declared(labels);
  const others = decoders.filter((decoder) => suits(decoder, bytes)).map((decoder) => decoder(bytes));
  const readings = [...parts, ...structured(text, type)];
  const isKnown = readings.length > 0;
  if (!isKnown) readings.push(unstructured(text, type));
  const isFile = readings[0]?.values[0]?.kind === 'file';

  // Express drops a byte-order mark before a form. Others take it for a part of the first name.
  if (isForm && bytes[0] === 0xef && bytes[1] === 0xbb) others.push(`\ufeff${narrow}`);
  for (const other of wide || others.length > 0 ? new Set([narrow, ...(wide ? [wideText] : []), ...others]) : []) {
    // In the wrong byte order, or as bytes, wide text has no two ASCII characters in a row.
    if (other === text || !(/[!-~][ -~]/.test(other) || (isForm && other === narrow))) continue;
    if (declinesMore(readings)) break;
    const found = structured(other, type);
    readings.push(...(found.length > 0 || isFile || parts.length > 0 ? found : [plainText(other)]));
  }
  // Java and Django apply a form's charset to the bytes that its escapes stand for.
  for (const decoder of isForm && !isWide ? decoders : []) {
    const decode = (component: string): string => {
      if (/^[\w.-]*$/.test(component)) return component;
      const plain = unescapedBytes(component.replaceAll('+', ' '), '%');
      return (suits(decoder, plain) ? decoder : utf8)(plain);
    };
    if (narrow.includes('%') && !declinesMore(readings))
      readings.push(...formReadings('body', singleByte(bytes), decode));
  }
  // EBCDIC's "<?xm", which an XML parser recognises.
  const isEbcdic = bytes[0] === 0x4c && bytes[1] === 0x6f && bytes[2] === 0xa7 && bytes[3] === 0x94;
  const hasLostParts = isMultipart && !isKnown && !/^\s*(?:--\S+--)?\s*$/.test(text);
  if ((unknown && !isFile) || isEbcdic || hasLostParts) (readings[0] as Reading).doubt = 'unread';
  return { text, readings };
}

/** Drops the values that would take a detection past its fuel, and so silence it. Returns whether all fit. */
function fit(source: Source, characters: number): boolean {
  let left = characters;
  const first = source.values.findIndex(({ text, only }) => {
    if (only !== 'values') left -= text.length;
    return left < 0;
  });
  if (first < 0) return true;
  const dropped = new Set(source.values.slice(first));
  source.values = source.values.slice(0, first);
  for (const reading of source.readings) reading.values = reading.values.filter((value) => !dropped.has(value));
  source.ambiguous = true;
  return false;
}

/**
 * The values that any app would take from a body. `sent` is the body before it was decompressed, which is what
 * PHP and Flask read, since they ignore Content-Encoding.
 */
export function readBody(
  bytes: Uint8Array,
  type: string,
  complete: boolean,
  cap: number,
  { sent, upload }: { sent?: Uint8Array; upload?: boolean } = {},
): Body {
  const { text, readings } =
    bytes.length > 0 ? (upload ? readUpload : readBytes)(bytes, type) : { text: '', readings: [] };
  // Compressed bytes are noise, unless they can be read as fields.
  for (const reading of sent ? readBytes(sent, type || 'application/octet-stream').readings : []) {
    if (reading.values.some(({ place }) => place !== 'body'))
      readings.push({ ...reading, doubt: reading.doubt ?? 'ambiguous' });
  }
  const source = sourceOf(text, readings);
  const fits = fit(source, READINGS_FACTOR * cap);
  const isUnread = readings.some(({ doubt }) => doubt === 'unread');
  return { ...source, truncated: !complete, seen: isUnread ? 'unseen' : complete && fits ? 'full' : 'partial' };
}
