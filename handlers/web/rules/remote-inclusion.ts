import { CERTAIN, cross, PARAMETERS, part, type RuleSet, STRONG, words } from '../rule.js';

const REMOTE = part`(?:(?:https?|ftps?):)?\/\/`;
const PLACE = part`[^ \0?#]{1,200}`;
const ADDRESS = part`\d{1,3}(?:\.\d{1,3}){3}`;
/** The names of fields that apps have passed to `include`. */
const INCLUDED = part`(?:\w{0,20}(?:include|inc|template|tpl|module|_path|_dir|_root)\w{0,8}|file|page|path|lang|dir)`;
const SHELLS = words('shell webshell cmd c99 r57 wso b374k backdoor evil malicious exploit payload rfi');

/** A final question mark or NUL cuts off the extension that the app adds. */
const CUT_OFF = part`${PLACE}(?:\.(?:txt|inc)\?{1,3}|\u2400)`;
const A_SHELL = part`${PLACE}\/${SHELLS}\.(?:txt|php|phtml|inc|jsp|aspx?|sh)\?{0,3}`;
const TEXT_AT_AN_ADDRESS = part`${ADDRESS}(?::\d{1,5})?\/[^ \0?#]{0,100}\.txt`;
const NO_PAGE = [
  part`${REMOTE}${PLACE}(?:\.(?:txt|inc)|\?)`,
  part`ftps?:\/\/${PLACE}`,
  part`https?:\/\/${ADDRESS}\/${PLACE}`,
];

export default {
  name: 'inclusion',
  description: 'Addresses of code for the app to include',
  sources: PARAMETERS,
  rules: [
    {
      tag: 'wrapper',
      strength: CERTAIN,
      forms: [part`\0data:(?:\/\/text\/plain[;,]|text\/plain(?:;base64,pd9waha|,<\?))`],
      catches: ['data://text/plain,x'],
      spares: 'data:text/plain,hello',
    },
    {
      tag: 'script',
      strength: STRONG,
      forms: [
        part`\0${REMOTE}${[CUT_OFF, A_SHELL, TEXT_AT_AN_ADDRESS]}\0`,
        part`\0${INCLUDED}\0${NO_PAGE}\0`,
        part`\0\\\\[\w.-]{1,80}\\[^ \0]{1,100}\.(?:php|phtml|jsp|aspx?|inc)\0`,
      ],
      catches: ['http://a.example/a.txt?', 'template\0ftp://a.example/a', '\\\\a.example\\share\\a.php'],
      spares: 'link\0https://a.example/robots.txt',
      // All that every match holds is a URL's start.
      literals: [
        ...['.txt', '.inc', '?\0', '\u2400', 'ftp://', 'ftps://', '\\\\'],
        ...cross(['/'], SHELLS, ['.']),
        ...cross(['://'], [...'123456789']),
      ],
    },
  ],
} satisfies RuleSet;
