import { concatenated } from '../../base/bytes.js';
import { charsetsIn, declared, singleByte, utf8 } from './charsets.js';
import { type Part, readPart } from './part.js';
import { Places, type Reading } from './value.js';

// Past any of these, the body is not called seen.
const MAX_BOUNDARIES = 8;
/** RFC 2046 allows 70. */
const MAX_BOUNDARY_LENGTH = 128;
const MAX_SPLITS = 6;
/** A part with a name and its delimiter has more bytes than this, so real forms never have too many. */
const BYTES_PER_PART = 48;
const MIN_PARTS = 1000;

const OTHER_PARAMETER = String.raw`;\s*(?![^;]*boundary)[\w-]+=(?:[\w./+-]+|"[^"\\;,]*")`;
/** A type in which every parser finds the same boundary. */
const PLAIN_TYPE = new RegExp(
  String.raw`^multipart/(?![^;]*boundary)[\w.+-]+\s*(?:${OTHER_PARAMETER})*;\s*boundary=(?:([\w'+.-]+)|"([\w'()+./:=? -]*[\w'()+./:=?-])")(?:${OTHER_PARAMETER})*;?$`,
  'i',
);

const NAMED_BOUNDARY = /boundary[^=]{0,128}=(?=\s?"([^"]{0,129})|([^,;]{0,129}))/gi;

/** How a family of servers finds parts. Each member is a pattern, in which B stands for the dashes and the boundary. */
interface Dialect {
  /** What opens a part. */
  opening: string;
  /** What ends its headers. */
  gap: RegExp;
  /** What ends its content. */
  closing: string;
}

const CRLF_GAP = /\r\n\r\n/g;
const LF_GAP = /\n\r?\n/g;
const RFC_2046: Dialect = {
  opening: '(?:^|\\r\\n)B[ \\t]*(?=\\r\\n)',
  gap: CRLF_GAP,
  closing: '\\r\\nB(?:--|[ \\t]*\\r\\n)',
};
const DIALECTS: Dialect[] = [
  RFC_2046,
  // busboy ends a value at the boundary, whatever follows it.
  { opening: '(?:^|\\r\\n)B(?=\\r\\n)', gap: CRLF_GAP, closing: '\\r\\nB' },
  // Werkzeug takes any line break, and its first delimiter anywhere.
  {
    opening: 'B[^\\S\\r\\n]*(?=[\\r\\n])',
    gap: /\r\n\r\n|\r\r|\n\n/g,
    closing: '(?:\\r\\n?|\\n)B(?:--|[^\\S\\r\\n]*[\\r\\n])',
  },
  // PHP compares whole lines as C strings, and reads on past the last delimiter. A full buffer also ends a line.
  {
    opening: '(?:^|\\n)(?:[^\\n]{5120})*?B(?:\\0[^\\n]*|\\r)?(?=\\n)',
    gap: /\n(?:\r|\0[^\n]*)?\n/g,
    closing: '\\r?\\nB',
  },
  // Django finds a delimiter within a line.
  { opening: 'B[^\\r\\n]*', gap: LF_GAP, closing: '(?:\\r?\\n)?B' },
];

function search(pattern: RegExp, text: string, from: number): { start: number; end: number } | undefined {
  pattern.lastIndex = from;
  const found = pattern.exec(text);
  return found ? { start: found.index, end: pattern.lastIndex } : undefined;
}

function partsOf(text: string, boundary: string, { opening, gap, closing }: Dialect): Part[] {
  const delimiter = `--${boundary.replace(/[^\w]/g, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`)}`;
  const [opens, closes] = [opening, closing].map((source) => new RegExp(source.replace('B', delimiter), 'g')) as [
    RegExp,
    RegExp,
  ];
  const parts: Part[] = [];
  for (let found = search(opens, text, 0); found; ) {
    const start = found.end + (text.startsWith('\r\n', found.end) ? 2 : 1);
    // A part that is cut short in its headers has no content, and may have a file's name.
    const contentStart = search(gap, text, found.end)?.end ?? text.length;
    const end = search(closes, text, contentStart)?.start ?? text.length;
    if (start < text.length) parts.push({ start: Math.min(start, contentStart), contentStart, end });
    found = search(opens, text, end);
  }
  return parts;
}

/** Whether the boundary stands only where RFC 2046 puts it, so that the dialects agree. */
function isRegular(text: string, boundary: string, parts: Part[]): boolean {
  const delimiter = `--${boundary}`;
  let from = 0;
  for (const { start, contentStart } of parts) {
    const at = text.indexOf(delimiter, from);
    if (at + delimiter.length + 2 !== start || /\r(?!\n)|(?<!\r)\n|\0/.test(text.slice(start, contentStart)))
      return false;
    from = start;
  }
  const last = text.indexOf(delimiter, from);
  const closes = last - 2 === parts.at(-1)?.end && !text.includes(delimiter, last + delimiter.length);
  return parts.length > 0 && (last < 0 || closes);
}

/**
 * Parsers disagree on an odd type in many ways. Whichever boundary one finds, the body has it at the start of a
 * line, unless it is one of those that find a delimiter anywhere.
 */
function boundariesOf(type: string, text: string): string[] {
  const [, bare, plain = bare] = (type.length <= 1024 && PLAIN_TYPE.exec(type)) || [];
  if (plain) return [plain];
  const boundaries = new Set<string>();
  for (const [, line = ''] of text.matchAll(/(?:^|[\r\n])--([^\r\n\0]*)/g)) {
    const closed = line.replace(/--[ \t]{0,64}$/, '');
    if (!boundaries.has(closed)) boundaries.add(line).add(closed).add(closed.trimEnd());
    if (boundaries.size > MAX_BOUNDARIES) break;
  }
  for (const [, quoted, bare, named = quoted ?? bare] of type.matchAll(NAMED_BOUNDARY)) {
    if (boundaries.size > MAX_BOUNDARIES) break;
    if (named && text.includes(`--${named}`)) boundaries.add(named);
  }
  return [...boundaries];
}

/** The readings of a multipart body that may be cut short, or none if it has no parts. */
export function multipartReadings(bytes: Uint8Array, type: string): Reading[] {
  const text = singleByte(bytes);
  const boundaries = boundariesOf(type, text);
  const splits = new Map<string, Part[]>();
  for (const boundary of boundaries.slice(0, MAX_BOUNDARIES)) {
    if (boundary.length > MAX_BOUNDARY_LENGTH) continue;
    const strict = partsOf(text, boundary, RFC_2046);
    const all = isRegular(text, boundary, strict) ? [strict] : DIALECTS.map((one) => partsOf(text, boundary, one));
    for (const parts of all)
      if (parts.length > 0) splits.set(parts.map((part) => `${part.contentStart}-${part.end}`).join(), parts);
  }
  // HTML lets a form name its charset in a field.
  const inField = /name="_charset_"\r\n\r\n([^\r\n]{1,64})/.exec(text)?.slice(1) ?? [];
  const { decoders, unknown } = declared([...charsetsIn(type), ...inField]);
  const mostParts = Math.max(MIN_PARTS, text.length / BYTES_PER_PART);
  const isUnread =
    unknown ||
    boundaries.length > MAX_BOUNDARIES ||
    boundaries.some(({ length }) => length > MAX_BOUNDARY_LENGTH) ||
    splits.size > MAX_SPLITS ||
    [...splits.values()].some(({ length }) => length > mostParts);
  const cut: Reading['cut'] = (spans) => {
    const kept: Uint8Array[] = [];
    let from = 0;
    for (const [start, end] of spans) {
      if (start > from) kept.push(bytes.subarray(from, start));
      from = Math.max(from, end);
    }
    return utf8(concatenated([...kept, bytes.subarray(from)]));
  };
  return [...splits.values()].slice(0, MAX_SPLITS).map((parts) => {
    const reading: Reading = { values: [], cut, doubt: isUnread ? 'unread' : undefined };
    const places = new Places('body', text.length);
    for (const part of parts.slice(0, mostParts)) readPart(bytes, part, decoders, places, reading);
    return reading;
  });
}
