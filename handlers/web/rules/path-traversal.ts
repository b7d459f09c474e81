import { CERTAIN, part, type RuleSet, STRONG, WEAK, words } from '../rule.js';

const SLASH = part`[/\\]{1,4}`;
const UP = part`\.\.${SLASH}(?:\.${SLASH})?`;
const SYSTEM_FILE = [
  part`etc${SLASH}(?:passwd|shadow|group|hosts|issue|sudoers|crontab|master\.passwd)\b`,
  part`proc${SLASH}(?:(?:self|\d{1,6})${SLASH}|version\b)`,
  part`system32${SLASH}(?:config${SLASH}sam|drivers${SLASH}etc)\b`,
  part`(?:root|home${SLASH}\w{1,32})${SLASH}\.(?:ssh${SLASH}id_\w{1,12}|aws${SLASH}credentials|bash_history)\0`,
  part`(?:win|boot|system)\.ini`,
];
const PRIVATE_FOLDER = part`(?:etc|proc|root|var${SLASH}log|windows|winnt|web-inf|\.ssh|\.aws)${SLASH}`;

/** Careless pages and crawlers climb too far on the way to these. */
const ASSET = part`[^\0]{0,120}\.(?:css|js|map|png|jpe?g|gif|svg|webp|ico|woff2?|ttf|eot|html?)\0`;
const FILE = part`(?:[\w@-]{1,40}[/\\]){0,12}[\w.-]{1,60}`;
const COMPILED_SOURCE = part`${FILE}\.(?:[cm]?tsx?|jsx|vue|svelte|scss|go|rs|java|kt|swift|c|cc|cpp|h|cs|mdx?)`;
/** A script counts only in a folder of sources, since it may hold secrets. */
const SCRIPT_SOURCE = part`(?:src|lib|tests?|packages|node_modules)[/\\]${FILE}\.(?:[cm]js|py|rb)`;
/** A source file, as stack traces and tools name one. */
const SOURCE = part`${[COMPILED_SOURCE, SCRIPT_SOURCE]}(?::\d{1,6}){0,2}\0`;
/** The start of a value that is a path, up to where it begins to climb. */
const START_OF_PATH = part`\0(?:(?:[^ \0'"(.]|\.(?!\.)){0,60}[/\\=])?(?:\.${SLASH})?`;

const WRAPPERS = words('php://filter php://input phar:// zip:// expect://');

export default {
  name: 'traversal',
  description: 'Paths that climb out of a folder, or name a system file',
  rules: [
    {
      tag: 'system-file',
      strength: CERTAIN,
      forms: [part`${UP}(?:${SYSTEM_FILE}|${PRIVATE_FOLDER}|\.env\b)`],
      catches: ['../etc/passwd'],
      spares: '../etcetera/notes',
    },
    {
      // The file is the whole value.
      tag: 'system-file',
      strength: STRONG,
      forms: [part`(?:\0|file:)(?:[a-z]:)?${SLASH}(?:(?:windows|winnt)${SLASH})?${SYSTEM_FILE}(?! )`],
      catches: ['/etc/shadow'],
      spares: '/etc/hosts maps names to addresses',
    },
    {
      tag: 'climb',
      strength: STRONG,
      forms: [part`${START_OF_PATH}(?:${UP}){2,24}(?!\.[./\\]|[/\\]|${ASSET}|${SOURCE})`, part`(?:${UP}){12}`],
      catches: ['../../settings', `see ${'../'.repeat(12)}logo.png`],
      spares: '../../images/logo.png',
    },
    {
      // Forms that exist only to get past a filter, or past a proxy's idea of the path.
      tag: 'evasion',
      strength: STRONG,
      forms: [
        part`[\0/\\]\.\.\.\.(?:\/\/|\\\\|\/\\)`,
        part`\/\.\.;\/`,
        part`\u2400\.[a-z]{2,4}\0`,
        part`\.[a-z]{2,4}\u2400\0`,
      ],
      catches: ['....//a', '/app/..;/manager', 'secret%00.png', 'index.php%00'],
      spares: 'and so on..../next',
    },
    {
      tag: 'wrapper',
      strength: STRONG,
      forms: [part`\0${WRAPPERS}`],
      catches: ['php://filter/resource=index'],
      spares: 'It reads php://input',
    },
    { tag: 'parent', strength: WEAK, forms: [part`[\0/\\]${UP}`], catches: ['../a'], spares: 'wait.../a' },
  ],
} satisfies RuleSet;
