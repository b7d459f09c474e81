// What the contract's `intl` offers. Each argument travels as text, or as a list of texts.

/** What the host makes of an argument. A `decimal` keeps more digits than a number has. */
export type IntlArgument = 'number' | 'decimal' | 'text' | 'texts';

const formatting = (kind: IntlArgument): Record<string, IntlArgument[]> => ({
  format: [kind],
  formatToParts: [kind],
  formatRange: [kind, kind],
  formatRangeToParts: [kind, kind],
});

/** By class and method. Each class also has `resolvedOptions` and `supportedLocalesOf`. */
export const INTL_CLASSES: Record<string, Record<string, IntlArgument[]>> = {
  Collator: { compare: ['text', 'text'] },
  DateTimeFormat: formatting('number'),
  DisplayNames: { of: ['text'] },
  ListFormat: { format: ['texts'], formatToParts: ['texts'] },
  NumberFormat: formatting('decimal'),
  PluralRules: { select: ['number'] },
  RelativeTimeFormat: { format: ['number', 'text'], formatToParts: ['number', 'text'] },
};

export const LOCALE_MEMBERS: readonly string[] = [
  ...['baseName', 'language', 'script', 'region', 'calendar', 'caseFirst'],
  ...['collation', 'hourCycle', 'numberingSystem', 'numeric'],
];
