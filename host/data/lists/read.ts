import { jsonValue } from '../../../common/text/parse.js';
import { canonicalDomain, type List, type ListData, MAX_ENTRY_LENGTH } from '../../base/list.js';
import { lines, openInput, peek } from '../../system/input.js';
import { RangesBuilder, rangeOf, TextsBuilder } from './builders.js';

type Kind = ListData['kind'];

const MAX_ENTRIES = 5_000_000;
export const MAX_LIST_MIB = 256;
const MAX_JSON_MIB = 64;
const SAMPLE_LENGTH = 16_384;
const BAD_LINES_NAMED = 20;
/** Keys under which range files keep addresses, so that anything else there is a bad entry. */
const RANGE_KEY = /prefix(?:es)?$|^(?:cidr|ip|ips|ipv[46]_cidrs|addresses)$/i;

export interface ReadList extends List {
  /** How many lines held no entry, or in a ranked list no rank, and the numbers of the first few. In JSON they are the entries' numbers. */
  bad: number;
  badLines: number[];
}

/** A cell such as `#N/A` or `#REF!`, in any language, which would otherwise pass for a comment. */
const SPREADSHEET_ERROR = /(?<=^|[,;\t|])"?#[\p{Lu}#¡¿][\p{Lu}\d/_#¡¿!?.]*"?(?=[,;\t|]\s*"?[^\s,;]*[.:])/gu;
const KEYWORD = /^[a-z][a-z_-]*[:=]?(?=\s+\S)/i;
const MAX_KEYWORDS = 16;

const isComment = (line: string): boolean => /^(?:$|#|;|!|\/\/)/.test(line);

function cellsOf(line: string): string[] {
  const content = line.replace(/\s[#;].*|#.*/, '').replace(/\s+-\s+/, '-');
  return content.split(/[\s,;|"']+/).filter((cell) => cell !== '');
}

/** Reads `rank,domain`, a bare domain, a hosts file's line, `*.domain` or an ad blocker's `||domain^`. */
function domainIn(cells: string[]): [name: string, rank?: number] | undefined {
  for (const cell of cells) {
    const bare = cell.replace(/^\*?\.|\^$/g, '');
    const name = cell.includes('.') && canonicalDomain(bare);
    if (!name) continue;
    // Spreadsheets write 1 as 1.0, and a million as 1E+06.
    const rank = Number(cells[0]?.normalize('NFKC'));
    return [name, Number.isInteger(rank) && rank > 0 && rank < 1e9 ? rank : undefined];
  }
  return undefined;
}

function rangeIn(cells: string[]): ReturnType<typeof rangeOf> {
  for (const [at, cell] of cells.entries()) {
    const range = rangeOf(cell);
    // A CSV file may have the first and the last address in two columns.
    if (range) return (at + 1 < cells.length && rangeOf(`${cell}-${cells[at + 1]}`)) || range;
  }
  return undefined;
}

/**
 * In a file of records with a keyword on each line, such as Tor's `ExitNode …` and `ExitAddress …`: the keywords whose
 * lines say something else than an address. Each record has an address, so none of them is much more frequent.
 */
function otherKeywords(sample: string[]): Set<string> {
  const counts = new Map<string, number>();
  const withAddress = new Set<string>();
  let [addresses, unkeyed] = [0, 0];
  for (const line of sample) {
    const [keyword, hasAddress] = [KEYWORD.exec(line)?.[0], rangeIn(cellsOf(line))];
    if (keyword) counts.set(keyword, (counts.get(keyword) ?? 0) + 1);
    else unkeyed++;
    if (keyword && hasAddress && withAddress.add(keyword)) addresses++;
  }
  const others = [...counts].filter(([keyword]) => !withAddress.has(keyword));
  const isRecords = addresses > 0 && unkeyed <= addresses && counts.size <= MAX_KEYWORDS;
  return new Set(
    isRecords && others.every(([, count]) => count <= 2 * addresses) ? others.map(([keyword]) => keyword) : [],
  );
}

/** What most of a list's first entries are. */
function kindOf(sample: string[]): Kind {
  const counts = { addresses: 0, domains: 0, strings: 0 };
  for (const cells of sample.map(cellsOf)) {
    const isHostsLine = /^(?:0\.0\.0\.0|127\.0\.0\.1)$/.test(cells[0] ?? '') && domainIn(cells);
    counts[rangeIn(cells) && !isHostsLine ? 'addresses' : domainIn(cells) ? 'domains' : 'strings']++;
  }
  // A header and a slip or two do not make a short list one of strings.
  if (counts.strings > 2 * Math.max(counts.addresses, counts.domains)) return 'strings';
  return counts.addresses >= counts.domains ? 'addresses' : 'domains';
}

class Collector {
  readonly kind: Kind;
  entries: number = 0;
  bad: number = 0;
  readonly badLines: number[] = [];
  readonly #ranges = new RangesBuilder();
  readonly #texts = new TextsBuilder();

  /** In a ranked list, the last rank that was read. */
  #rank: number | undefined;

  constructor(kind: Kind, isRanked: boolean = false) {
    this.kind = kind;
    this.#rank = isRanked ? 1 : undefined;
  }

  /** Returns whether all of the text could be read. */
  add(text: string): boolean {
    if (text.length > (this.kind === 'strings' ? MAX_ENTRY_LENGTH : 8 * MAX_ENTRY_LENGTH)) return false;
    let isWhole = true;
    if (this.kind === 'addresses') {
      const range = rangeOf(text) ?? rangeIn(cellsOf(text));
      if (!range) return false;
      this.#ranges.add(range);
    } else {
      const entry: [string, number?] | undefined = this.kind === 'strings' ? [text] : domainIn(cellsOf(text));
      if (!entry) return false;
      const [name, rank] = entry;
      // With no rank it would count as a well-known site, so it takes that of the row above.
      if (this.#rank !== undefined) [this.#rank, isWhole] = [rank ?? this.#rank, rank !== undefined];
      this.#texts.add(name, this.#rank ?? rank);
    }
    if (++this.entries > MAX_ENTRIES)
      throw new Error(`it has over ${MAX_ENTRIES} entries. Split it into several lists`);
    return isWhole;
  }

  refuse(line: number): void {
    if (this.bad++ < BAD_LINES_NAMED) this.badLines.push(line);
  }

  finish(): ReadList {
    const { kind, entries, bad, badLines } = this;
    if (bad > entries)
      throw new Error(`most of it is not ${kind}, as on line ${badLines[0]}. Check the source, or set \`kind\``);
    return { data: kind === 'addresses' ? this.#ranges.build() : this.#texts.build(kind), entries, bad, badLines };
  }
}

/** Every string in a document, with the nearest key above it. */
function stringsIn(document: unknown): [key: string, text: string][] {
  const found: [string, string][] = [];
  const waiting: [string, unknown][] = [['', document]];
  for (const [key, value] of waiting) {
    if (typeof value === 'string') found.push([key, value.trim()]);
    else if (typeof value === 'object' && value)
      for (const [name, inner] of Object.entries(value)) waiting.push([Array.isArray(value) ? key : name, inner]);
  }
  return found;
}

/** The range files of crawlers and clouds each have a shape of their own, so every string that is a range counts. */
async function readJson(text: AsyncIterable<string>, given: Kind | undefined): Promise<ReadList> {
  let whole = '';
  for await (const chunk of text) {
    whole += chunk;
    if (whole.length > MAX_JSON_MIB * 2 ** 20)
      throw new Error(`it is JSON of over ${MAX_JSON_MIB} MiB. Use one entry on each line`);
  }
  const json = whole.replace(/[\ufeff\0\x1a]/g, '').replace(/^\s*(?:#|\/\/).*/gm, '');
  const document =
    jsonValue(json) ??
    jsonValue(
      `[${json
        .trim()
        .split(/\s*[\r\n]\s*/)
        .join()}]`,
    );
  if (document === undefined) throw new Error('it starts as JSON, and is cut off or broken');
  const strings = stringsIn(document);
  const hasRanges = strings.some(([key, value]) => key !== '' && rangeOf(value));
  const collector = new Collector(
    given ?? (hasRanges ? 'addresses' : kindOf(strings.slice(0, 1000).map(([, value]) => value))),
  );
  for (const [key, value] of strings) {
    const isMeant = key === '' || RANGE_KEY.test(key) || collector.kind !== 'addresses' || rangeOf(value);
    if (isMeant && !collector.add(value)) collector.refuse(collector.entries + collector.bad + 1);
  }
  if (collector.entries === 0 && strings.length > 0) throw new Error(`it holds no ${collector.kind}. Check the source`);
  return collector.finish();
}

/** Reads a list as it is published. Without a `kind`, its content decides. */
export async function readList(file: string, kind?: Kind): Promise<ReadList> {
  const { first, all } = await peek((await openInput(file)).text, SAMPLE_LENGTH);
  const clean = (line: string): string => line.replace(/[\0\x1a]/g, '').trim();
  const withoutErrors = (line: string): string => (line.includes('#') ? line.replace(SPREADSHEET_ERROR, '?') : line);
  const sample = first
    .join('')
    .split(/[\r\n]+/, 1000)
    .map((line) => withoutErrors(clean(line)))
    .filter((line) => !isComment(line));
  if (/^(?:\{|\[\s*(?:["{\]]|$))/.test(sample[0] ?? '')) return readJson(all, kind);
  if (/^<(?:!doctype|html|\?xml)/i.test(sample[0] ?? ''))
    throw new Error('it is a web page, and no list. Check the source');

  const others = (kind ?? 'addresses') === 'addresses' ? otherKeywords(sample) : new Set();
  const isAboutOther = (line: string): boolean => others.size > 0 && others.has(KEYWORD.exec(line)?.[0]);
  const found = kind ?? kindOf(sample.filter((line) => !isAboutOther(line)));
  const ranked = found === 'domains' ? sample.filter((line) => domainIn(cellsOf(line))?.[1]) : [];
  const collector = new Collector(found, 2 * ranked.length >= sample.length && ranked.length > 0);
  let [number, size] = [0, 0];
  for await (const batch of lines(all)) {
    for (const raw of batch) {
      number++;
      size += (raw?.length ?? 0) + 1;
      if (size > MAX_LIST_MIB * 2 ** 20) throw new Error(`it is over ${MAX_LIST_MIB} MiB`);
      const line = raw === undefined ? raw : found === 'strings' ? clean(raw) : withoutErrors(clean(raw));
      if (line !== undefined && (collector.kind === 'strings' ? /^(?:$|#)/.test(line) : isComment(line))) continue;
      if (line !== undefined && collector.add(line)) continue;
      if (line !== undefined && isAboutOther(line)) continue;
      const isHeader = collector.entries + collector.bad === 0 && /^[a-z"[][^.:]*$/i.test(line ?? '');
      if (!isHeader) collector.refuse(number);
    }
  }
  return collector.finish();
}
