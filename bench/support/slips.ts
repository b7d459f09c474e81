import { domainToASCII } from 'node:url';

const LETTERS = 'abcdefghijklmnopqrstuvwxyz';
const DISGUISES = ['o 0', 'l 1', 'i l', 'm rn', 'w vv', 'd cl', 'a \u0430', 'o \u043e', 'e \u0117'].map(
  (pair) => pair.split(' ') as [string, string],
);

type Below = (limit: number) => number;

/** Each gives a label with one slip at a position. */
export const SLIPS: Record<string, (label: string, at: number, below: Below) => string> = {
  dropped: (label, at) => label.slice(0, at) + label.slice(at + 1),
  added: (label, at, below) => label.slice(0, at) + LETTERS[below(26)] + label.slice(at),
  doubled: (label, at) => label.slice(0, at + 1) + label.slice(at),
  changed: (label, at, below) => label.slice(0, at) + LETTERS[below(26)] + label.slice(at + 1),
  swapped: (label, at) => label.slice(0, at) + (label[at + 1] ?? '') + label[at] + label.slice(at + 2),
  hyphen: (label, at) => (at > 0 ? `${label.slice(0, at)}-${label.slice(at)}` : label),
  confusable(label, _, below) {
    const possible = DISGUISES.filter(([plain]) => label.includes(plain));
    const [plain = '', disguise = ''] = possible[below(possible.length)] ?? [];
    return label.replace(plain, disguise);
  },
};

/** Names that are one slip of this kind from one of the popular ones, and are not popular themselves. */
export function slipsOf(popular: string[], kind: string, count: number, random: () => number): string[] {
  const below: Below = (limit) => Math.floor(random() * limit);
  const [known, names] = [new Set(popular), [] as string[]];
  while (names.length < count) {
    const [label = '', ...rest] = (popular[below(popular.length)] as string).split('.');
    const name = domainToASCII([SLIPS[kind]?.(label, below(label.length), below), ...rest].join('.'));
    if (/^\w(?:[\w-]*\w)?\./.test(name) && !known.has(name)) names.push(name);
  }
  return names;
}
