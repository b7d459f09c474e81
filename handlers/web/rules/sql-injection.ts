import { CERTAIN, cross, part, quoted, type RuleSet, STRONG, WEAK, words } from '../rule.js';

const COMMENT = part`/\*(?:!\d{0,6}|[^*\0]{0,40}\*/)`;
/** What SQL takes as space between two words. */
const GAP = part`(?:[ \n(]|${COMMENT}|\*/){1,5}`;
const COMPARE = part`(?:[ \n]?(?:=|<>|!=|<=?|>=?)[ \n]?|[ \n]r?like[ \n])`;
const LITERAL = part`(?:-?\d{1,12}|'[^'\0]{0,24}'|"[^"\0]{0,24}")`;
const ENDS_IN_COMMENT = part`(?:--|#|/\*)(?:[ -]{1,3}\w{0,4})?\0`;

const pairsOf = (quote: string): string => part`\0(?:[^${quote}\\\0]{0,80}${quote}[^${quote}\\\0]{1,60}${quote}){1,8}`;
/** A quote or bracket that closes one of the value's own, as in prose and filter languages. It breaks out of nothing. */
const PAIRED = [pairsOf('"'), pairsOf("'"), part`[ \0]\([a-z][^()'"\0]{0,40}\)`];
/** The end of the app's string or bracket. */
const CLOSER = part`['"\x60)](?=[^\x60'])`;
const OPERATOR = part`(?:[ \n]?|${COMMENT})(?:(?:x?or|and)(?=[ \n('"]|/\*)|\|\||&&)(?:${GAP})?`;
/** A value that is a number, and then a logical operator. */
const AFTER_NUMBER = part`[\0=/]-?\d{1,12}(?:[ \n]|${COMMENT})(?:or|and)${GAP}`;

const COMPARISON = part`${LITERAL}\)?${COMPARE}\(?[-\d'"]`;
/** Filter languages compare names with values. Only an attack compares two values, or a name with itself. */
const ALWAYS_TRUE = [
  // The first group is the operator before it.
  part`(?=${COMPARISON})(?<!${PAIRED}\1)`,
  part`(\w{1,12})=\2\b`,
  part`'(\w{1,12})'='\3\b`,
  part`(?:true|\d)\)? ?${ENDS_IN_COMMENT}`,
  part`'\w{0,4}\0(?<=\0\w{0,32}' ?or ?'\w{0,4}\0)`,
];
const ALWAYS_TRUE_AFTER_NUMBER = [
  part`\d{1,12}(?:=|<>|!=|<|>)\d`,
  part`(\d{1,12}) ?= ?\1\b`,
  part`'\w{0,12}' ?= ?'`,
  part`(?:true|\d) ?${ENDS_IN_COMMENT}`,
];

const INNER_SELECT = part`(?:exists ?\()?select(?<=\( ?select)[ \n(*]`;
const PROBING_CALL = part`(?:ascii|ord|substr(?:ing)?|mid|cast|convert|if|char|chr)\((?:[('"@\d]|select|int,|\w{1,20}\(|\w{1,20},\d)`;
const SUBQUERY = part`(?:\d{1,12}[=<>]\(?)?${[INNER_SELECT, PROBING_CALL]}`;

const CONSTANT_COLUMN = part`(?:${GAP})?(?:[*@'"]|\d{1,12} ?(?:[,#)]|--|from\b)|\d\0)`;
const NAMED_COLUMN = part`${GAP}(?:null\b|case when|[\w.]{1,40}(?:\(| ?,[ \n]?[\w'"@]|\|\||${GAP}from\b))`;
/** What follows SELECT in a statement, and does not follow it in "the union select committee". */
const COLUMNS = [CONSTANT_COLUMN, NAMED_COLUMN];
const FROM_A_TABLE = part`\w{1,40}(?:, ?\w{1,40}){0,8} from \w{1,40} ?(?:--|#|\0)`;
/** After a word, as in "Credit Union select Checking, Savings", only what no sentence has will do. */
const CODE_COLUMNS = part`(?:${GAP})?(?:[*@]|null\b|\d{1,12},\d|\w{1,40}\(|${FROM_A_TABLE})`;
const AFTER_UNION = [
  part`(?<![a-z] union)${GAP}select${COLUMNS}`,
  part`${GAP}select${CODE_COLUMNS}`,
  part`${GAP}(?:all|distinct)${GAP}select${COLUMNS}`,
];

const STATEMENTS = [
  part`drop (?:table|database) (?:if exists )?[\w.\x60"]{1,64} ?(?:[;#\0]|--|/\*)`,
  part`delete from [\w.]{1,64} ?(?:where |[;#\0]|--)`,
  part`insert into [\w.]{1,64} ?(?:\([^)\0]{1,200}\) ?)?(?:values|select )`,
  part`update [\w.]{1,64} set \w{1,64} ?=`,
  'truncate table ',
  part`alter table [\w.]{1,64} (?:add|drop|rename) `,
  part`exec(?:ute)?(?: (?:xp_|sp_|master\.)| ?\( ?[@'])`,
  'declare @[a-z]',
  part`shutdown ?(?:;? ?--|;\0)`,
  part`select (?:\* from \w|@@|\w{1,40}\()`,
];
/** Plain words from the start of the value to a semicolon. Of SQL, only a sort order looks like that. */
const CLAUSE = part`\0[a-z][a-z ,.]{0,100} (?!asc|desc)[a-z]{1,20};`;

const BEFORE_SLEEP = part`(?:(?:\b(?:select|and|x?or|then)|[,'"(|&=+*/\0])[ \n]?|pg_)`;
const CATALOGUES = words('information_schema sqlite_master pg_catalog pg_shadow mysql.user sysobjects all_tables');
const FUNCTIONS = words(
  'extractvalue( updatexml( load_file( dbms_pipe.receive_message( utl_inaddr.get_host randomblob(',
);

export default {
  name: 'sqli',
  description: 'SQL injection in the path, query, body, headers or cookies',
  rules: [
    {
      tag: 'union',
      strength: CERTAIN,
      forms: [part`union(?<![a-z]union)${AFTER_UNION}`],
      catches: ['1 UNION SELECT name, pass FROM users'],
      spares: 'the union select committee',
    },
    {
      tag: 'tautology',
      strength: CERTAIN,
      forms: [part`${CLOSER}(${OPERATOR}(?:not )?)${ALWAYS_TRUE}`],
      catches: ["a' or 2>1"],
      spares: "city='Oslo' or city='Rome'",
    },
    {
      tag: 'tautology',
      strength: STRONG,
      forms: [part`${AFTER_NUMBER}${ALWAYS_TRUE_AFTER_NUMBER}`],
      catches: ['7 or 1=1'],
      spares: '2 or 3 nights',
      // The build would choose " or " and " and ".
      literals: cross([...'0123456789'], [...cross([' ', '\n'], ['or', 'and'], [' ', '\n', '(', '/*', '*/']), '/*']),
    },
    {
      tag: 'subquery',
      strength: STRONG,
      forms: [part`${CLOSER}(?=${OPERATOR}${SUBQUERY})(?<!${PAIRED})`, part`${AFTER_NUMBER}${SUBQUERY}`],
      catches: ["a' and (select 1)", '7 and ascii(substr(a,1,1))>9'],
      spares: 'Press "next" or (select another)',
    },
    {
      tag: 'stacked',
      strength: STRONG,
      forms: [part`;(?=[ \n]?${STATEMENTS})(?<!${CLAUSE})`],
      catches: ['1; DROP TABLE users--'],
      spares: 'we are one chair short; drop table 4',
    },
    {
      tag: 'delay',
      strength: CERTAIN,
      forms: [
        part`sleep\( ?\d{1,9}(?:\.\d{1,4})? ?\)(?<=${BEFORE_SLEEP}sleep\([ \d.]{1,16}\))`,
        part`benchmark\( ?\d{4,12} ?,`,
        part`waitfor${GAP}delay ?['"]`,
      ],
      catches: ['1 and sleep(5)', 'benchmark(5000000,md5(1))', "waitfor delay '0:0:5'"],
      spares: 'time.sleep(5)',
    },
    {
      tag: 'extraction',
      strength: STRONG,
      forms: [
        part`${quoted(FUNCTIONS)}(?!\))`,
        part`from${GAP}${quoted(CATALOGUES)}`,
        part`into (?:out|dump)file ?['"]`,
        part`xp_cmdshell ?['"(]`,
        part`(?:select |[(,=])@@version`,
      ],
      catches: ['load_file(0x2f)', 'from sqlite_master', "into outfile '/a'", "xp_cmdshell 'a'", '1=@@version'],
      spares: 'What does load_file() do?',
    },
    {
      tag: 'column-count',
      strength: STRONG,
      forms: [
        part`[\d'")] (?:(?:order|group) by \d{1,4}|having \d=\d) ?${ENDS_IN_COMMENT}`,
        part`['"] order by \d{1,4}\0`,
      ],
      catches: ['1 order by 9--', "a' order by 9"],
      spares: 'Please order by 5',
    },
    {
      // A whole value that cuts off the rest of the app's query.
      tag: 'comment',
      strength: STRONG,
      forms: [part`['"](?=\){0,3};? ?${ENDS_IN_COMMENT})(?<=[\0/][\w@.-]{0,48}.)`],
      catches: ["admin'--"],
      spares: 'He said "no" --',
    },
    {
      tag: 'statement',
      strength: WEAK,
      forms: [part`select (?:\*|count\(\*\)|\w{1,32}(?:, ?\w{1,32}){1,8}) from \w{1,64}(?: where | limit |[;)\0])`],
      catches: ['select * from users'],
      spares: 'Select one from the list',
    },
  ],
} satisfies RuleSet;
