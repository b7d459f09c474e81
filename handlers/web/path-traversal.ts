import { CERTAIN, cross, injection, re, STRONG, WEAK, words } from './injection.js';

const SLASH = String.raw`[/\\]{1,4}`;
const UP = String.raw`\.\.${SLASH}(?:\.${SLASH})?`;
const UP_LITERALS = ['../', '..\\'];
const SYSTEM_FILE = [
  `etc${SLASH}(?:passwd|shadow|group|hosts|issue|sudoers|crontab|master\\.passwd)\\b`,
  `proc${SLASH}(?:(?:self|\\d{1,6})${SLASH}|version\\b)`,
  `system32${SLASH}(?:config${SLASH}sam|drivers${SLASH}etc)\\b`,
  `(?:root|home${SLASH}\\w{1,32})${SLASH}\\.(?:ssh${SLASH}id_\\w{1,12}|aws${SLASH}credentials|bash_history)\\0`,
  String.raw`(?:win|boot|system)\.ini`,
];
const PRIVATE_FOLDER = String.raw`(?:etc|proc|root|var${SLASH}log|windows|winnt|web-inf|\.ssh|\.aws)${SLASH}`;
/** Careless pages and crawlers climb too far on the way to these. */
const ASSET = String.raw`[^\0]{0,120}\.(?:css|js|map|png|jpe?g|gif|svg|webp|ico|woff2?|ttf|eot|html?)\0`;
/** A source file, as stack traces and tools name one. A script counts only in a folder of sources, since it may hold secrets. */
const SOURCE = String.raw`(?:(?:[\w@-]{1,40}[/\\]){0,12}[\w.-]{1,60}\.(?:[cm]?tsx?|jsx|vue|svelte|scss|go|rs|java|kt|swift|c|cc|cpp|h|cs|mdx?)|(?:src|lib|tests?|packages|node_modules)[/\\](?:[\w@-]{1,40}[/\\]){0,12}[\w.-]{1,60}\.(?:[cm]js|py|rb))(?::\d{1,6}){0,2}\0`;
const WRAPPERS = words('php://filter php://input phar:// zip:// expect://');

export default injection('traversal', 'Paths that climb out of a folder, or name a system file', [
  {
    tag: 'system-file',
    strength: CERTAIN,
    pattern: re`${UP}(?:${SYSTEM_FILE}|${PRIVATE_FOLDER}|\.env\b)`,
    literals: UP_LITERALS,
  },
  {
    // The file is the whole value. A sentence about /etc/passwd is not.
    tag: 'system-file',
    strength: STRONG,
    pattern: re`(?:\0|file:)(?:[a-z]:)?${SLASH}(?:(?:windows|winnt)${SLASH})?${SYSTEM_FILE}(?! )`,
    literals: [
      ...cross(['/', '\\'], ['etc/', 'etc\\', 'proc/', 'proc\\', 'system32', '.ssh', '.aws', '.bash_history']),
      '.ini',
    ],
  },
  {
    tag: 'climb',
    strength: STRONG,
    pattern: re`\0(?:(?:[^ \0'"(.]|\.(?!\.)){0,60}[/\\=])?(?:\.${SLASH})?(?:${UP}){2,24}(?!\.[./\\]|[/\\]|${ASSET}|${SOURCE})|(?:${UP}){12}`,
    literals: UP_LITERALS,
  },
  {
    // Forms that exist only to get past a filter, or past a proxy's idea of the path.
    tag: 'evasion',
    strength: STRONG,
    pattern: re`[\0/\\]\.\.\.\.(?:\/\/|\\\\|\/\\)|\/\.\.;\/|\u2400\.[a-z]{2,4}\0|\.[a-z]{2,4}\u2400\0`,
    literals: [...UP_LITERALS, '/..;', '\u2400'],
  },
  { tag: 'wrapper', strength: STRONG, pattern: re`\0${WRAPPERS}`, literals: WRAPPERS },
  { tag: 'parent', strength: WEAK, pattern: re`[\0/\\]${UP}`, literals: UP_LITERALS },
]);
