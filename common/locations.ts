/** Where the author's own code lies in a bundle. */
export interface Locations {
  files: string[];
  /** In order: a line and column of the bundle, then the file and line from there on. The file is -1 for others' code. */
  spans: number[];
}

/** The build has each `throw` of the author's set this global to its span, since only an Error has a stack. */
export const THROWN_AT = '__credenceThrownAt';

/** A frame of the bundle, as each engine writes one. */
const FRAME = /(?:[@(]|at |qjs:)(?:plugin|user)\.js:(\d+):(\d+)/g;

export function spanText({ files, spans }: Locations, span: number): string | undefined {
  const file = files[spans[4 * span + 2] ?? -1];
  return file && `${file}:${spans[4 * span + 3]}`;
}

/** The `file:line` of the first frame in a stack that is the author's. */
export function locate(locations: Locations, stack: string): string | undefined {
  const { spans } = locations;
  for (const [, line, column] of stack.matchAll(FRAME)) {
    let [low, high] = [0, spans.length / 4];
    while (low < high) {
      const middle = (low + high) >> 1;
      const order = (spans[4 * middle] as number) - Number(line) || (spans[4 * middle + 1] as number) - Number(column);
      if (order <= 0) low = middle + 1;
      else high = middle;
    }
    const found = spanText(locations, low - 1);
    if (found) return found;
  }
  return undefined;
}
