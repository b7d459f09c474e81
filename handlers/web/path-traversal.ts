import { CERTAIN, cross, injection, re, STRONG, WEAK, words } from './injection.js';

const SLASH = String.raw`[/\\]{1,4}`;
const UP = String.raw`\.\.${SLASH}(?:\.${SLASH})?`;
const UP_LITERALS = ['../', '..\\'];
const SYSTEM_FILE = [
  `etc${SLASH}(?:passwd|shadow|group|hosts|issue)\\b`,
  `proc${SLASH}self${SLASH}`,
  String.raw`(?:win|boot|system)\.ini`,
];
const PRIVATE_FOLDER = String.raw`(?:etc|proc|root|var${SLASH}log|windows|winnt|web-inf|\.ssh|\.aws)${SLASH}`;
/** Careless pages and crawlers climb too far on the way to these. */
const ASSET = String.raw`[^\0]{0,120}\.(?:css|js|map|png|jpe?g|gif|svg|webp|ico|woff2?|ttf|eot|html?)\0`;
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
    literals: [...cross(['/', '\\'], ['etc/', 'etc\\', 'proc/', 'proc\\']), '.ini'],
  },
  {
    tag: 'climb',
    strength: STRONG,
    pattern: re`\0(?:(?:[^ \0'"(.]|\.(?!\.)){0,60}[/\\=])?(?:\.${SLASH})?(?:${UP}){2,24}(?!\.[./\\]|[/\\]|${ASSET})|(?:${UP}){12}`,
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
