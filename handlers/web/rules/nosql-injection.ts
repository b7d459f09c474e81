import { part, type RuleSet, STRONG, WEAK, words } from '../rule.js';

export const RUNS_CODE: string[] = words('where function accumulator');
export const MATCHES_ANY: string[] = words('ne nin regex exists not nor expr');
const COMPARES = words('gt gte lt lte in or and');
export const OPERATORS: string[] = [...RUNS_CODE, ...MATCHES_ANY, ...COMPARES];
/** A field that is the app's own filter language. */
export const FILTER_NAME = '(?:filters?|where|query|selector|criteria|conditions|pipeline)';

/** A value's start as an object, perhaps with one key, or as the end of the app's own member. */
const BEFORE_AN_OPERATOR = part`\0(?:\{ ?(?:['"]?\w{1,40}['"]? ?: ?\{ ?)?|[\w'"]{0,20} ?\}?, ?)['"]?`;
const operatorAfter = (name: string, operators: string[]): string =>
  part`\$${operators}['"]? ?:(?<=${name}${BEFORE_AN_OPERATOR}\$\w{2,12}['"]? ?:)`;

const END_OF_STRING = part`\0[\w@.-]{0,40}['"]?\)? ?`;
const RETURNS = part`; ?return (?:true|1\b|['"]|this\.)`;
const COMPARISON = part`(?:'\w{0,8}'|"\w{0,8}"|\d{1,4}) ?===? ?['"\d]`;
const WIDENS = part`(?:\|\||&&) ?(?:this\.\w{1,40}|${COMPARISON}|true ?(?:\|\||\/\/))`;
const STATEMENT = part`; ?(?:sleep\(\d{3}|var \w{1,12} ?= ?new date\(|db\.\w{1,40}\.(?:find|drop|insert|remove|update))`;

export default {
  name: 'nosql',
  description: 'Query operators and JavaScript for a document database, in a value',
  rules: [
    {
      // An app that parses a field as JSON, or builds its query from text.
      tag: 'operator',
      strength: STRONG,
      forms: [operatorAfter(part`(?<!\0${FILTER_NAME})`, OPERATORS), operatorAfter('', RUNS_CODE)],
      catches: ['user\0{"$ne": null}', 'filter\0{"$where": "1"}'],
      spares: 'filter\0{"price": {"$gt": 10}}',
    },
    {
      tag: 'filter',
      strength: WEAK,
      forms: [operatorAfter('', OPERATORS)],
      catches: ['filter\0{"price": {"$gt": 10}}'],
      spares: 'Use $gt: for more than',
    },
    {
      tag: 'script',
      strength: STRONG,
      forms: [
        part`${END_OF_STRING}${[RETURNS, WIDENS, STATEMENT]}`,
        part`\0this\.\w{1,40}\.match\(\/`,
        part`\0db\.\w{1,40}\.(?:drop|find)\((?:\{\})?\);?\0`,
      ],
      catches: ["a' || '1'=='1", 'this.password.match(/^a/)', 'db.users.drop()'],
      spares: 'if (a || this.b) return true;',
    },
  ],
} satisfies RuleSet;
