import { CERTAIN, cross, injection, quoted, re, STRONG, WEAK, words } from './injection.js';

const COMMENT = String.raw`/\*(?:!\d{0,6}|[^*\0]{0,40}\*/)`;
/** What SQL takes as space between two words. */
const GAP = String.raw`(?:[ \n(]|${COMMENT}|\*/){1,5}`;
const COMPARE = String.raw`(?:[ \n]?(?:=|<>|!=|<=?|>=?)[ \n]?|[ \n]r?like[ \n])`;
const LITERAL = String.raw`(?:-?\d{1,12}|'[^'\0]{0,24}'|"[^"\0]{0,24}")`;
const ENDS_IN_COMMENT = String.raw`(?:--|#|/\*)(?:[ -]{1,3}\w{0,4})?\0`;

const CLOSERS = ["'", '"', '`', ')'];
const SPACES = ['', ' ', '\n'];
const DIGITS = [...'0123456789'];

/** A quote or bracket that closes one of the value's own, as in prose and filter languages. It breaks out of nothing. */
const PAIRED = String.raw`(?:\0(?:[^"\\\0]{0,80}"[^"\\\0]{1,60}"){1,8}|\0(?:[^'\\\0]{0,80}'[^'\\\0]{1,60}'){1,8}|[ \0]\([a-z][^()'"\0]{0,40}\))`;
/** The end of the app's string or bracket. */
const CLOSER = String.raw`['"\x60)](?=[^\x60'])`;
const OPERATOR = String.raw`(?:[ \n]?|${COMMENT})(?:(?:x?or|and)(?=[ \n('"]|/\*)|\|\||&&)(?:${GAP})?`;
const COMPARISON = String.raw`${LITERAL}\)?${COMPARE}\(?[-\d'"]`;
const SUBQUERY = String.raw`(?:\d{1,12}[=<>]\(?)?(?:(?:exists ?\()?select(?<=\( ?select)[ \n(*]|(?:ascii|ord|substr(?:ing)?|mid|cast|convert|if|char|chr)\((?:[('"@\d]|select|int,|\w{1,20}\(|\w{1,20},\d))`;
const BREAK_OUT_LITERALS = [
  ...cross(CLOSERS, SPACES, [...cross(['or', 'xor', 'and'], [' ', '\n', '(', "'", '"', '/*']), '||', '&&']),
  ...cross(CLOSERS, ['/*']),
];

/** A value that is a number, and then a logical operator. */
const AFTER_NUMBER = String.raw`[\0=/]-?\d{1,12}(?:[ \n]|${COMMENT})(?:or|and)${GAP}`;
const AFTER_NUMBER_LITERALS = cross(DIGITS, [...cross([' ', '\n'], ['or', 'and'], [' ', '\n', '(', '/*', '*/']), '/*']);

/** What follows SELECT in a statement, and does not follow it in "the union select committee". */
const COLUMNS = String.raw`(?:(?:${GAP})?(?:[*@'"]|\d{1,12} ?(?:[,#)]|--|from\b)|\d\0)|${GAP}(?:null\b|case when|[\w.]{1,40}(?:\(| ?,[ \n]?[\w'"@]|\|\||${GAP}from\b)))`;
/** After a word, as in "Credit Union select Checking, Savings", only what no sentence has will do. */
const CODE_COLUMNS = String.raw`(?:${GAP})?(?:[*@]|null\b|\d{1,12},\d|\w{1,40}\(|\w{1,40}(?:, ?\w{1,40}){0,8} from \w{1,40} ?(?:--|#|\0))`;
/** Plain words from the start of the value to a semicolon. Of SQL, only a sort order looks like that. */
const CLAUSE = String.raw`\0[a-z][a-z ,.]{0,100} (?!asc|desc)[a-z]{1,20};`;

const STATEMENTS: Record<string, string> = {
  drop: String.raw` (?:table|database) (?:if exists )?[\w.\x60"]{1,64} ?(?:[;#\0]|--|/\*)`,
  delete: String.raw` from [\w.]{1,64} ?(?:where |[;#\0]|--)`,
  insert: String.raw` into [\w.]{1,64} ?(?:\([^)\0]{1,200}\) ?)?(?:values|select )`,
  update: String.raw` [\w.]{1,64} set \w{1,64} ?=`,
  truncate: ' table ',
  alter: String.raw` table [\w.]{1,64} (?:add|drop|rename) `,
  exec: String.raw`(?:ute)?(?: (?:xp_|sp_|master\.)| ?\( ?[@'])`,
  declare: ' @[a-z]',
  shutdown: String.raw` ?(?:;? ?--|;\0)`,
  select: String.raw` (?:\* from \w|@@|\w{1,40}\()`,
};

const CATALOGUES = words('information_schema sqlite_master pg_catalog pg_shadow mysql.user sysobjects all_tables');
const FUNCTIONS = words(
  'extractvalue( updatexml( load_file( dbms_pipe.receive_message( utl_inaddr.get_host randomblob(',
);

export default injection('sqli', 'SQL injection in the path, query, body, headers or cookies', [
  {
    tag: 'union',
    strength: CERTAIN,
    pattern: re`union(?<![a-z]union)(?:(?<![a-z] union)${GAP}select${COLUMNS}|${GAP}select${CODE_COLUMNS}
      |${GAP}(?:all|distinct)${GAP}select${COLUMNS})`,
    literals: ['union'],
  },
  {
    // Filter languages compare names with values. Only an attack compares two values, or a name with itself.
    tag: 'tautology',
    strength: CERTAIN,
    pattern: re`${CLOSER}(${OPERATOR}(?:not )?)(?:(?=${COMPARISON})(?<!${PAIRED}\1)
      |(\w{1,12})=\2\b|'(\w{1,12})'='\3\b|(?:true|\d)\)? ?${ENDS_IN_COMMENT}|'\w{0,4}\0(?<=\0\w{0,32}' ?or ?'\w{0,4}\0))`,
    literals: BREAK_OUT_LITERALS,
  },
  {
    tag: 'tautology',
    strength: STRONG,
    pattern: re`${AFTER_NUMBER}(?:\d{1,12}(?:=|<>|!=|<|>)\d|(\d{1,12}) ?= ?\1\b|'\w{0,12}' ?= ?'|(?:true|\d) ?${ENDS_IN_COMMENT})`,
    literals: AFTER_NUMBER_LITERALS,
  },
  {
    tag: 'subquery',
    strength: STRONG,
    pattern: re`${CLOSER}(?=${OPERATOR}${SUBQUERY})(?<!${PAIRED})|${AFTER_NUMBER}${SUBQUERY}`,
    literals: [...BREAK_OUT_LITERALS, ...AFTER_NUMBER_LITERALS],
  },
  {
    tag: 'stacked',
    strength: STRONG,
    pattern: re`;(?=[ \n]?${Object.entries(STATEMENTS).map(([verb, rest]) => verb + rest)})(?<!${CLAUSE})`,
    literals: cross([';'], SPACES, Object.keys(STATEMENTS)),
  },
  {
    tag: 'delay',
    strength: CERTAIN,
    pattern: re`sleep\( ?\d{1,9}(?:\.\d{1,4})? ?\)(?<=(?:(?:\b(?:select|and|x?or|then)|[,'"(|&=+*/\0])[ \n]?|pg_)sleep\([ \d.]{1,16}\))
      |benchmark\( ?\d{4,12} ?,|waitfor${GAP}delay ?['"]`,
    literals: ['sleep(', 'benchmark(', 'waitfor'],
  },
  {
    tag: 'extraction',
    strength: STRONG,
    pattern: re`${quoted(FUNCTIONS)}(?!\))|from${GAP}${quoted(CATALOGUES)}|into (?:out|dump)file ?['"]|xp_cmdshell ?['"(]|(?:select |[(,=])@@version`,
    literals: [...FUNCTIONS, ...CATALOGUES, 'into outfile', 'into dumpfile', 'xp_cmdshell', '@@version'],
  },
  {
    tag: 'column-count',
    strength: STRONG,
    pattern: re`[\d'")] (?:(?:order|group) by \d{1,4}|having \d=\d) ?${ENDS_IN_COMMENT}|['"] order by \d{1,4}\0`,
    literals: [' order by ', ' group by ', ' having '],
  },
  {
    // A whole value such as admin'--, which cuts off the rest of the app's query.
    tag: 'comment',
    strength: STRONG,
    pattern: re`['"](?=\){0,3};? ?${ENDS_IN_COMMENT})(?<=[\0/][\w@.-]{0,48}.)`,
    literals: cross(
      ["'", '"'],
      [')', ';--', ';#', ';/*', '; --', '; #', '; /*', ...cross(['', ' '], ['--', '#', '/*'])],
    ),
  },
  {
    tag: 'statement',
    strength: WEAK,
    pattern: re`select (?:\*|count\(\*\)|\w{1,32}(?:, ?\w{1,32}){1,8}) from \w{1,64}(?: where | limit |[;)\0])`,
    literals: ['select '],
  },
]);
