import { Tokenizer } from '#xml-parser';
import { cutter, Places, type Reading, type Value } from './value.js';

const MAX_DEPTH = 64;

/** A declaration that brings nothing of its own. Any other can define entities and default attributes. */
const PLAIN_DOCTYPE = /^DOCTYPE\s[^"'[\]]*(?:(?:"[^"]*"|'[^']*')\s*){0,2}$/i;

interface Element {
  place: string;
  /** Its own text, in the runs between its children. */
  runs: string[];
  spans: number[];
  /** Where its text and its descendants' begins in the document's. */
  firstPiece: number;
}

const isText = (run: string): boolean => run.trim() !== '';

/**
 * Reads the text and attributes of XML that may be cut short. Comments and CDATA do not part an element's text.
 * No entity is expanded but the five predefined ones and character references.
 */
export function readXml(text: string, whole: Value['only']): Reading {
  const places = new Places('body', text.length);
  // Markup is no value to a parser, and can still be an attack on it or on a browser.
  const values: Value[] = [{ place: 'body', kind: 'value', text, only: whole, whole: true }];
  const reading: Reading = { values, cut: cutter(text) };
  const pieces: string[] = [];
  const open: Element[] = [];
  /** The outermost elements so far that have both text and children, with the pieces that they span. */
  const mixed: { place: string; from: number; to: number }[] = [];
  let tooDeep = 0;
  let attribute: Value | undefined;

  const here = (): string => (tooDeep > 0 ? places.unnamed : (open.at(-1)?.place ?? 'body'));
  const addText = (piece: string, start: number, end: number): void => {
    const element = open.at(-1);
    if (tooDeep > 0) values.push({ place: places.unnamed, kind: 'value', text: piece });
    if (!element) return;
    pieces.push(piece);
    element.runs[element.runs.length - 1] += piece;
    if (tooDeep === 0) element.spans.push(start, end);
  };
  const close = (): void => {
    if (tooDeep > 0) return void tooDeep--;
    const { place, runs = [], spans, firstPiece = 0 } = open.pop() ?? {};
    if (!place) return;
    const own = runs.filter(isText);
    if (runs.length === 1 || own.length > 0) values.push({ place, kind: 'value', text: runs.join(''), spans });
    if (runs.length === 1 || own.length === 0) return;
    // An app may take the first run, all the runs, or the descendants' text with them.
    if (own.length > 1) for (const run of own) values.push({ place, kind: 'value', text: run, only: 'decoded' });
    while ((mixed.at(-1)?.from ?? -1) >= firstPiece) mixed.pop();
    mixed.push({ place, from: firstPiece, to: pieces.length });
  };
  const ignore = (): void => {};
  let lastEnd = 0;
  const addLiteral = (start: number, end: number): void => {
    addText(text.slice(start, end).replace(/\r\n?/g, '\n'), start, end);
    lastEnd = end;
  };

  const tokenizer = new Tokenizer(
    { xmlMode: true },
    {
      onopentagname(start, end) {
        const name = text.slice(start, end);
        open.at(-1)?.runs.push('');
        if (open.length >= MAX_DEPTH) tooDeep++;
        else open.push({ place: places.child(here(), name), runs: [''], spans: [], firstPiece: pieces.length });
        values.push({ place: here(), kind: 'name', text: name, only: 'values' });
      },
      onattribname(start, end) {
        const name = text.slice(start, end);
        const place = places.child(here(), `@${name}`);
        attribute = { place, kind: 'value', text: '', spans: [end, end] };
        values.push({ place, kind: 'name', text: name, only: 'values' }, attribute);
      },
      onattribdata(start, end) {
        if (attribute) attribute.text += text.slice(start, end).replace(/\r\n|[\t\r\n]/g, ' ');
      },
      onattribentity(code) {
        if (attribute) attribute.text += String.fromCodePoint(code);
      },
      onattribend(quote, end) {
        const [from = end] = attribute?.spans ?? [];
        const opening = quote > 1 ? text.indexOf(text[end - 1] as string, from) + 1 : end;
        if (attribute) attribute.spans = [opening, Math.max(opening, end - 1)];
      },
      ontext: addLiteral,
      oncdata: (start, end, trailing) => addLiteral(start, end - trailing),
      ontextentity(code, end) {
        addText(String.fromCodePoint(code), Math.max(lastEnd, text.lastIndexOf('&', end - 1)), end);
      },
      onselfclosingtag: close,
      onclosetag: close,
      ondeclaration(start, end) {
        if (!PLAIN_DOCTYPE.test(text.slice(start, end))) reading.doubt = 'unread';
      },
      onopentagend: ignore,
      oncomment: ignore,
      onprocessinginstruction: ignore,
      onend: ignore,
    },
  );
  tokenizer.write(text);
  tokenizer.end();
  while (open.length > 0) close();
  for (const { place, from, to } of mixed)
    values.push({ place, kind: 'value', text: pieces.slice(from, to).join(''), only: 'decoded' });
  return reading;
}
