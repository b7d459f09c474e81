import { CERTAIN, part, type RuleSet, STRONG, WEAK, words } from '../rule.js';

const SEPARATOR = part`[;|&\x60\n$](?=[ (a-z/{](?![$;|]\W))\(?`;
/** Backticks and line breaks are ordinary in prose and Markdown, so they count only straight after a value's first word. */
const AFTER_FIRST_WORD = part`\0[^ \n\0\x60]{0,40}[\x60\n](?= ?[a-z/]{2})`;
/** What starts a second command. */
const start = (ampersand: string): string => part`${SEPARATOR}(?<=[;|]|\$\(|${ampersand}|${AFTER_FIRST_WORD})`;
/** A single & counts only after an address. */
const START = start(part`(?:&|\d\.\d{1,3} ?)&`);
/** cmd.exe runs a second command after any ampersand. */
export const WINDOWS_START: string = start('&');
export const END: string = part`(?=[\0;|&)\x60#\n]| [-#>|&;])`;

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
const SYSTEM_PATH = part`\/(?:(?:etc|tmp|s?bin|var|proc|home|root|usr|dev|opt|flag)\b|[c*][ ;\0]|[;\0]| -[a-z])`;
const ARGUMENT = part`(?:--?[a-z]|${SYSTEM_PATH}|[~.]\/|\$[({a-z]|\+x |[0-7]{3} [\w/.*]|[a-z]:\\)`;
const SECOND_COMMAND = [
  part`${PLAIN_COMMANDS}${END}`,
  part`${COMMANDS}(?:3|\.exe)? ${ARGUMENT}`,
  // After other words, a URL is a link and four numbers are a version.
  part`(?:wget|curl)(?:\.exe)? (?:https?|ftp):\/\/`,
  part`(?:wget|curl|nc|ncat|telnet|nslookup|dig|ping)(?:\.exe)? \d{1,3}\.\d{1,3}\.\d{1,3}\.\d`,
  part`\/(?:usr\/)?s?bin\/\w`,
  part`sleep \d{1,4}${END}`,
  part`(?:cat|wget|curl|nslookup) [\w.-]{1,60}\.[a-z]{2,4}(?:\/|${END})`,
  part`net user\b`,
];

const BEFORE_A_BARE_COMMAND = [
  part`[\0\d'"](?:[;|\n]|\|\|)`,
  part`[;|] (?=[a-z])(?<=\0[^ \0]{0,40} ?\|?[;|] )`,
  '&& ?',
  part`\$\((?!pwd\)[:/])`,
  part`\0\x60`,
];
/** `name | id` is a list of fields, and `Boise; ID` a place. */
const NOT_AFTER_A_WORD = part`(?<!\0(?!localhost|test|foo)[a-z]{3,40} ?[;|] (?:id|dir))`;

const BIN = part`\/(?:usr\/)?(?:local\/)?s?bin\/`;
const WHOLE_COMMAND = part`(?<=\0[a-z/]{5,16})(?:${[...PLAIN_COMMANDS, 'id']}[\0 ]|${COMMANDS}3? [-/h\d'"]|(?:ba|z|da)?sh -[ci])`;
const REVERSE_SHELL = part`(?:ba)?sh (?:-i [<>\d]|[<>]&\d)`;

const disguised = (command: string): string => [...command].join(part`(?:['"\\]|\$@){0,2}`);
const BRACES = part`\{(?:cat|ls|wget|curl|echo),[^ \0}]{1,80}\}`;
const PHP_CALLS = words('system passthru shell_exec popen proc_open exec eval assert');

export default {
  name: 'shell',
  description: 'Shell commands and server-side code in a value',
  rules: [
    {
      tag: 'command',
      strength: CERTAIN,
      forms: [part`${START} ?${SECOND_COMMAND}`],
      catches: ['a; cat /etc/hosts'],
      spares: 'dog; cat and mouse',
    },
    {
      tag: 'command',
      strength: STRONG,
      forms: [
        part`${BEFORE_A_BARE_COMMAND}${BARE_COMMANDS}(?=[\0;)\x60]| ?#(?!\d))${NOT_AFTER_A_WORD}`,
        part`;(?:ls|pwd)\0(?<![ \0];\w{2,3}\0)`,
        part`\| ?(?:ba)?sh\0(?<=\b(?:curl|wget|echo|printf|cat|base64) [^\0]{1,200}\0)`,
      ],
      catches: ['8.8.8.8|id', 'a;ls', 'curl a.example | sh'],
      spares: 'Boise; ID',
    },
    {
      // The whole value is a command with its path, or a shell is named where only an attack would name one.
      tag: 'path',
      strength: STRONG,
      forms: [
        part`${BIN}${[WHOLE_COMMAND, REVERSE_SHELL]}`,
        part`\/\?{3}\/[?a-z]{0,6}\?[?a-z]{0,6} `,
        part`\0(?:ba)?sh -c ['"]?(?:id|whoami|cat |curl |wget |nc )`,
        part`\bnc(?:at)? -[ec] (?:\/bin\/|(?:ba)?sh|cmd)`,
        part`\0cat \/etc\/(?:passwd|shadow)\0`,
        part`& ?sleep \d{1,4} ?[&#]`,
      ],
      catches: ['/usr/bin/id', '/???/c?t a', 'sh -c id', 'nc -e sh a 1', 'cat /etc/passwd', 'a & sleep 9 &'],
      spares: '#!/usr/bin/python -u',
    },
    {
      // Quotes, backslashes and braces within a command's name are there only to get past a filter.
      tag: 'evasion',
      strength: STRONG,
      forms: [part`${START} ?(?:${BRACES}|(?!whoami|cat)(?:${disguised('whoami')}|${disguised('cat')} [/$]))`],
      catches: ["a;w'h'oami"],
      spares: 'pets: {cat,dog}',
    },
    {
      tag: 'syntax',
      strength: CERTAIN,
      forms: [part`\$\{ifs\}`, part`\$ifs[$/]`, part`\/dev\/(?:tcp|udp)\/[\w.]{1,60}\/\d`, part`\0\(\) ?\{ ?[:_;]`],
      catches: ['a${IFS}b', 'a$IFS/b', '>/dev/tcp/a.example/80', '() { :; }; a'],
      spares: 'Set $IFS first',
    },
    {
      tag: 'php',
      strength: STRONG,
      forms: [
        part`(?:<\?(?:php|=)[ \n]?|[\0;@])${PHP_CALLS}\((?:['"]|\$_|base64_decode)`,
        part`(?:allow_url_include|auto_prepend_file)=`,
        part`call_user_func_array\0`,
      ],
      catches: ['<?php system("a")', '-d allow_url_include=1', 'function\0call_user_func_array'],
      spares: 'system(s)',
    },
    { tag: 'php-tag', strength: WEAK, forms: [part`<\?php[ \n]`], catches: ['<?php echo 1;'], spares: '<?xml ?>' },
  ],
} satisfies RuleSet;
