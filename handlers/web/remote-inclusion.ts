import { CERTAIN, injection, PARAMETERS, re, STRONG, words } from './injection.js';

const REMOTE = String.raw`(?:(?:https?|ftps?):)?\/\/`;
const PLACE = String.raw`[^ \0?#]{1,200}`;
/** The names of fields that apps have passed to `include`. */
const INCLUDED = String.raw`(?:\w{0,20}(?:include|inc|template|tpl|module|_path|_dir|_root)\w{0,8}|file|page|path|lang|dir)`;
const SHELLS = words('shell webshell cmd c99 r57 wso b374k backdoor evil malicious exploit payload rfi');

export default injection(
  'inclusion',
  'Addresses of code for the app to include',
  [
    {
      tag: 'wrapper',
      strength: CERTAIN,
      pattern: re`\0data:(?:\/\/text\/plain[;,]|text\/plain(?:;base64,pd9waha|,<\?))`,
      literals: ['data://', 'data:text/plain'],
    },
    {
      // A final question mark or NUL cuts off the extension that the app adds.
      tag: 'script',
      strength: STRONG,
      pattern: re`\0${REMOTE}(?:${PLACE}(?:\.(?:txt|inc)\?{1,3}|\u2400)|${PLACE}\/${SHELLS}\.(?:txt|php|phtml|inc|jsp|aspx?|sh)\?{0,3}
        |\d{1,3}(?:\.\d{1,3}){3}(?::\d{1,5})?\/[^ \0?#]{0,100}\.txt)\0
        |\0${INCLUDED}\0(?:${REMOTE}${PLACE}(?:\.(?:txt|inc)|\?)|ftps?:\/\/${PLACE}|https?:\/\/\d{1,3}(?:\.\d{1,3}){3}\/${PLACE})\0
        |\0\\\\[\w.-]{1,80}\\[^ \0]{1,100}\.(?:php|phtml|jsp|aspx?|inc)\0`,
      literals: [
        '.txt',
        '.inc',
        '?\0',
        '\u2400',
        'ftp://',
        'ftps://',
        '\\\\',
        ...SHELLS.map((name) => `/${name}.`),
        ...[...'123456789'].map((digit) => `://${digit}`),
      ],
    },
  ],
  PARAMETERS,
);
