import type { Outcome } from '../../common/decision/mass.js';
import { printable } from '../base/text.js';

const STYLES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, cyan: 36 };
export type Style = keyof typeof STYLES;
export const OUTCOME_STYLES: Record<Outcome, Style> = {
  restricted: 'red',
  suspected: 'yellow',
  accepted: 'green',
  trusted: 'cyan',
};

/** A table's cell. Numbers stand to the right. */
export type Cell = string | number | { text: string; style: Style };

/** Makes text safe for a terminal, and colours it unless the output is a pipe or NO_COLOR is set. */
export function paint(text: string, style?: Style): string {
  const { NO_COLOR, FORCE_COLOR, TERM } = process.env;
  const coloured = !NO_COLOR && (FORCE_COLOR ? FORCE_COLOR !== '0' : process.stdout.isTTY && TERM !== 'dumb');
  return style && coloured ? `\x1b[${STYLES[style]}m${printable(text)}\x1b[0m` : printable(text);
}

export function table(headings: string[], rows: Cell[][]): string {
  const textOf = (cell: Cell = ''): string =>
    printable(typeof cell === 'object' ? cell.text : cell.toLocaleString('en-US'));
  const all = [headings.map((text): Cell => ({ text, style: 'bold' })), ...rows];
  const widths = headings.map((_, column) => Math.max(...all.map((row) => textOf(row[column]).length)));
  const show = (cell: Cell, column: number): string => {
    const padding = ' '.repeat((widths[column] ?? 0) - textOf(cell).length);
    const text = paint(textOf(cell), typeof cell === 'object' ? cell.style : undefined);
    return typeof rows[0]?.[column] === 'number' ? padding + text : text + padding;
  };
  return all.map((row) => row.map(show).join('  ').trimEnd()).join('\n');
}

export function print(...blocks: (string | false | undefined)[]): void {
  process.stdout.write(`${blocks.filter(Boolean).join('\n\n')}\n`);
}

/** JSON leaves C1 controls and direction marks as they are. Escaped, they are the same JSON. */
export function jsonText(value: unknown, indent?: number): string {
  return JSON.stringify(value, undefined, indent).replace(/[^\n]+/g, printable);
}

/** Writes to stderr, a line at a time, so that a message keeps its own line breaks and nothing else. */
export function note(message: string): void {
  process.stderr.write(`${message.split('\n').map(printable).join('\n')}\n`);
}

/** Shows progress on stderr: in place on a terminal, and every few seconds elsewhere. */
export function progress(): { show(text: () => string): void; clear(): void } {
  const live = process.stderr.isTTY;
  const intervalMs = live ? 100 : 2000;
  let next = performance.now() + intervalMs;
  return {
    show(text) {
      if (performance.now() < next) return;
      next = performance.now() + intervalMs;
      process.stderr.write(live ? `\r${printable(text())}\x1b[K` : `${printable(text())}\n`);
    },
    clear: () => void (live && process.stderr.write('\r\x1b[K')),
  };
}
