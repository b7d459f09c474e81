// What a rule is, and the means to build its pattern from named parts.
import type { Field } from 'credence/guest';

/** Restricted by itself, at the default thresholds. */
export const CERTAIN = 0.95;
export const STRONG = 0.8;
/** Suspected by itself, and three of them together still are. */
export const WEAK = 0.25;
/** Accepted by itself. It only adds to other evidence. */
export const FAINT = 0.1;

/**
 * One sign of an attack. It is matched against decoded text: lower case, each value between NULs,
 * and white space as single spaces or line feeds. Every repeat in a pattern is bounded, so that no
 * input can exhaust the plugin's fuel and so silence it.
 */
export interface Rule {
  tag: string;
  strength: number;
  /** The forms that it has. Any of them is a match. */
  forms: string[];
  /** A value for each form in turn, and one that is like them and is no match. Tests check both. NUL parts a name from its value. */
  catches: string[];
  spares: string;
  /**
   * Texts of which a match holds one, and which keep ordinary requests from being searched at all. The build derives
   * them from the forms. Give them only where it finds none that are rare.
   */
  literals?: string[];
}

/** The rules of one detection. */
export interface RuleSet {
  name: string;
  description: string;
  rules: Rule[];
  /** By default, every value of a request. */
  sources?: Field[];
}

/** What an app takes as its own parameters. Headers and the path hold addresses and names for honest reasons. */
export const PARAMETERS: Field[] = ['decoded:query', 'decoded:body'];

export const patternOf = ({ forms }: Rule): RegExp => new RegExp(forms.join('|'));

/** A piece of a pattern, with backslashes as written. A list stands for any of its entries. */
export function part(template: TemplateStringsArray, ...parts: (string | string[])[]): string {
  return String.raw(template, ...parts.map((one) => (Array.isArray(one) ? `(?:${one.join('|')})` : one)));
}

export const re = (...template: Parameters<typeof part>): RegExp => new RegExp(part(...template));

/** Escapes texts for a pattern. */
export function quoted(texts: string[]): string[] {
  return texts.map((text) => text.replace(/[$()*+./?[\\\]^{|}]/g, '\\$&'));
}

export function words(text: string): string[] {
  return text.trim().split(/\s+/);
}

/** Every way of joining one entry of each list. */
export function cross(...lists: string[][]): string[] {
  return lists.reduce((heads, tails) => heads.flatMap((head) => tails.map((tail) => head + tail)), ['']);
}
