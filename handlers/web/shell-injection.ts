import { CERTAIN, cross, injection, re, STRONG, WEAK, words } from './injection.js';

/**
 * What starts a second command. Backticks and line breaks are ordinary in prose and Markdown, so
 * they count only straight after a value's first word, and a single & only after an address.
 */
const start = (ampersand: string): string =>
  String.raw`[;|&\x60\n$](?=[ (a-z/{](?![$;|]\W))\(?(?<=[;|]|\$\(|${ampersand}|\0[^ \n\0\x60]{0,40}[\x60\n](?= ?[a-z/]{2}))`;
const START = start(String.raw`(?:&|\d\.\d{1,3} ?)&`);
/** cmd.exe runs a second command after any ampersand. */
export const WINDOWS_START = start('&');
export const START_LITERALS = cross([';', '|', '&', '$(', '`', '\n'], ['', ' ']);
export const END = String.raw`(?=[\0;|&)\x60#\n]| [-#>|&;])`;

/** Nobody writes these after a semicolon for any other reason. */
const PLAIN_COMMANDS = words('whoami uname ifconfig ipconfig netstat systeminfo printenv');
/**
 * `cd` is in no list. It does nothing by itself, and the command after it is matched on its own.
 * These are also words or field names, so they need a context that is clearly a shell's.
 */
const BARE_COMMANDS = words('id ls pwd dir');
const COMMANDS = words(`
  cat ls rm cp mv chmod chown touch mkdir head tail find grep echo wget curl nc ncat telnet nslookup dig ping
  sh bash zsh python perl ruby php powershell certutil cmd busybox base64 kill type`);
const ARGUMENT = String.raw`(?:--?[a-z]|\/(?:(?:etc|tmp|s?bin|var|proc|home|root|usr|dev|opt|flag)\b|[c*][ ;\0]|[;\0]| -[a-z])|[~.]\/|\$[({a-z]|\+x |[0-7]{3} [\w/.*]|[a-z]:\\)`;
/** After other words, a URL is a link and four numbers are a version. */
const FETCH = String.raw`(?:wget|curl)(?:\.exe)? (?:https?|ftp):\/\/|(?:wget|curl|nc|ncat|telnet|nslookup|dig|ping)(?:\.exe)? \d{1,3}\.\d{1,3}\.\d{1,3}\.\d`;
const PHP_CALLS = words('system passthru shell_exec popen proc_open exec eval assert');

const disguised = (command: string): string => [...command].join(String.raw`(?:['"\\]|\$@){0,2}`);

export default injection('shell', 'Shell commands and server-side code in a value', [
  {
    tag: 'command',
    strength: CERTAIN,
    pattern: re`${START} ?(?:${PLAIN_COMMANDS}${END}|${COMMANDS}(?:3|\.exe)? ${ARGUMENT}|${FETCH}|\/(?:usr\/)?s?bin\/\w|sleep \d{1,4}${END}
      |(?:cat|wget|curl|nslookup) [\w.-]{1,60}\.[a-z]{2,4}(?:\/|${END})|net user\b)`,
    literals: cross(START_LITERALS, [...PLAIN_COMMANDS, ...COMMANDS, '/bin/', '/sbin/', '/usr/', 'sleep ', 'net user']),
  },
  {
    // `name|id` is a list of fields, and `Boise; ID` a place. `8.8.8.8|id`, `x; id` and `$(id)` are neither.
    tag: 'command',
    strength: STRONG,
    pattern: re`(?:[\0\d'"](?:[;|\n]|\|\|)|[;|] (?=[a-z])(?<=\0[^ \0]{0,40} ?\|?[;|] )|&& ?|\$\((?!pwd\)[:/])|\0\x60)${BARE_COMMANDS}(?=[\0;)\x60]| ?#(?!\d))
      (?<!\0(?!localhost|test|foo)[a-z]{3,40} ?[;|] (?:id|dir))
      |;(?:ls|pwd)\0(?<![ \0];\w{2,3}\0)|\| ?(?:ba)?sh\0(?<=\b(?:curl|wget|echo|printf|cat|base64) [^\0]{1,200}\0)`,
    literals: cross(START_LITERALS, [...BARE_COMMANDS, 'sh', 'bash']),
  },
  {
    // The whole value is a command with its path, or a shell is named where only an attack would name one.
    tag: 'path',
    strength: STRONG,
    pattern: re`\/(?:usr\/)?(?:local\/)?s?bin\/(?:(?<=\0[a-z/]{5,16})(?:${[...PLAIN_COMMANDS, 'id']}[\0 ]|${COMMANDS}3? [-/h\d'"]|(?:ba|z|da)?sh -[ci])|(?:ba)?sh (?:-i [<>\d]|[<>]&\d))
      |\/\?{3}\/[?a-z]{0,6}\?[?a-z]{0,6} |\0(?:ba)?sh -c ['"]?(?:id|whoami|cat |curl |wget |nc )|\bnc(?:at)? -[ec] (?:\/bin\/|(?:ba)?sh|cmd)|\0cat \/etc\/(?:passwd|shadow)\0|& ?sleep \d{1,4} ?[&#]`,
    literals: ['bin/', '/???/', 'sh -c ', 'nc -', 'ncat -', 'cat /etc/', '& sleep ', '&sleep '],
  },
  {
    // Quotes, backslashes and braces within a command's name are there only to get past a filter.
    tag: 'evasion',
    strength: STRONG,
    pattern: re`${START} ?(?:\{(?:cat|ls|wget|curl|echo),[^ \0}]{1,80}\}|(?!whoami|cat)(?:${disguised('whoami')}|${disguised('cat')} [/$]))`,
    literals: [
      ...cross(['{'], words('cat, ls, wget, curl, echo,')),
      ...cross(START_LITERALS, words('w wh who whoa whoam c ca'), ["'", '"', '\\', '$@']),
    ],
  },
  {
    tag: 'syntax',
    strength: CERTAIN,
    pattern: re`\$\{ifs\}|\$ifs[$/]|\/dev\/(?:tcp|udp)\/[\w.]{1,60}\/\d|\0\(\) ?\{ ?[:_;]`,
    literals: ['${ifs}', '$ifs', '/dev/tcp/', '/dev/udp/', '() {', '(){'],
  },
  {
    tag: 'php',
    strength: STRONG,
    pattern: re`(?:<\?(?:php|=)[ \n]?|[\0;@])${PHP_CALLS}\((?:['"]|\$_|base64_decode)|(?:allow_url_include|auto_prepend_file)=|call_user_func_array\0`,
    literals: [...cross(PHP_CALLS, ['(']), 'allow_url_include=', 'auto_prepend_file=', 'call_user_func_array'],
  },
  { tag: 'php-tag', strength: WEAK, pattern: re`<\?php[ \n]`, literals: ['<?php'] },
]);
