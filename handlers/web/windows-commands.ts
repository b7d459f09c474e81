import { CERTAIN, cross, injection, re, STRONG, words } from './injection.js';
import { END, START_LITERALS, WINDOWS_START } from './shell-injection.js';

const NEXT = `${WINDOWS_START} ?`;
const PLAIN = words('whoami ipconfig systeminfo tasklist netstat');
/** Each with what follows it on a command line, and does not follow it in a sentence. */
const COMMANDS: Record<string, string> = {
  dir: String.raw` (?:[a-z]:|\\|\/[a-z]\b)`,
  type: String.raw` (?:[a-z]:\\|%\w|\.\.\\)`,
  del: String.raw` (?:[a-z]:\\|\/[fqs]\b)`,
  net: String.raw` (?:user\b(?! [a-z]{2,20} [a-z]{2,20} [a-z])|localgroup\b|view\b|(?:use|share) (?:[a-z]:|\\))`,
  reg: ' (?:query|add|save|delete) "?hk',
  sc: ' (?:query|create|stop|config)\\b',
  ping: ' -n \\d',
  echo: ' %[a-z]{2,20}%',
  'get-childitem': ' [-a-z][:a-z]',
  'get-content': ' [a-z]:',
  taskkill: ' /',
  shutdown: ' [/-][rs]\\b',
  schtasks: ' /',
  wmic: ' [/a-z]',
  calc: `\\.exe${END}`,
};
const LAUNCHERS = words('powershell certutil bitsadmin mshta regsvr32 rundll32');

export default injection('windows', 'Commands for cmd.exe or PowerShell in a value', [
  {
    tag: 'command',
    strength: CERTAIN,
    pattern: re`${NEXT}(?:${PLAIN}(?:\.exe)?(?:${END}| \/[a-z])|${Object.entries(COMMANDS).map(([name, rest]) => name + rest)}|cmd(?:\.exe)? \/[ck] |who\^{1,2}a\^?mi|w\^h\^?o\^?a)`,
    literals: cross(START_LITERALS, [
      ...PLAIN,
      ...Object.keys(COMMANDS).map((name) => (name === 'calc' ? name : `${name} `)),
      'cmd',
      'who^',
      'w^h',
    ]),
  },
  {
    tag: 'shell',
    strength: STRONG,
    pattern: re`\0(?:[a-z]:\\windows\\system32\\)?(?:cmd(?:\.exe)? ?\/[ck] |(?:powershell|pwsh)(?:\.exe)? (?:-[a-z]|iex|invoke-)|net (?:user|localgroup) [^\0\n]{1,60} \/add|wmic process call )`,
    literals: ['cmd /', 'cmd.exe', 'cmd/', 'powershell', 'pwsh', 'net user ', 'net localgroup ', 'wmic process'],
  },
  {
    tag: 'download',
    strength: STRONG,
    pattern: re`powershell(?:\.exe)? (?:-\w{1,20} (?:(?!powershell)\w{1,12} )?){0,6}-e(?:nc|ncodedcommand|c)? [a-z\d+/]{12}
      |certutil(?:\.exe)? [-/](?:urlcache|decode) |bitsadmin(?:\.exe)? \/transfer |mshta(?:\.exe)? (?:https?|vbscript|javascript):
      |regsvr32(?:\.exe)? [^\0\n]{0,20}\/i:https?:|rundll32(?:\.exe)? javascript:
      |(?:\0|${NEXT})(?:iex|invoke-expression) ?\(+ ?(?:new-object|iwr|invoke-webrequest)|(?:\0|${NEXT})(?:invoke-webrequest|iwr) (?:-uri )?['"]?http[^\0\n]{1,200} -outfile `,
    literals: [...LAUNCHERS, 'iex', 'invoke-', 'iwr '],
  },
]);
