import { CERTAIN, part, type RuleSet, STRONG, words } from '../rule.js';

const HEADERS = words(`
  set-cookie location refresh content-type content-length transfer-encoding content-disposition x-xss-protection
  access-control-allow-origin x-forwarded-for x-forwarded-host`);
/**
 * A value that an app puts in a header is one word, such as a URL or an address, and then the attack's own lines.
 * Text that quotes a message has sentences before it.
 */
const ONE_WORD = part`\0[^ \n\0]{0,300}(?:\n[\w-]{1,40}:[^\n\0]{0,200}){0,6}?\n`;
/** An event in a calendar has a line of this name too. */
const CALENDAR = part`\0begin:v[^\0]{0,1500}\nlocation:`;

const AN_ADDRESS = part`\0[^\n\0@]{0,80}@[^ \n\0]{1,80}\n`;
const A_FIRST_LINE = part`\0[^\n\0]{0,200}\n(?=b|cc:[^ ])`;
const A_FIRST_WORD = part`\0[^ \n\0]{0,200}\n`;
const ADDS_A_COPY = part`(?=b?cc: ?[^ \n\0]{0,80}@)(?<=${A_FIRST_LINE}|${A_FIRST_WORD}|${AN_ADDRESS})`;
const ADDS_A_HEADER = part`(?=(?:to|subject|reply-to):)(?<=${AN_ADDRESS})`;
const SPEAKS_SMTP = part`(?=(?:rcpt to|mail from): ?<?[\w.+-]{1,64}@)(?<=\0[^\n\0]{0,100}\n(?:\.\n)?)`;

export default {
  name: 'splitting',
  description: 'Line breaks that add a header to a response or a mail',
  rules: [
    {
      tag: 'response',
      strength: CERTAIN,
      forms: [
        part`${ONE_WORD}(?:${HEADERS} ?:(?<!${CALENDAR})|http\/1\.[01] \d{3} )`,
        // Some servers keep only the low byte of these, which is a line break.
        part`[\u560a\u560d]${HEADERS}:`,
      ],
      catches: ['/home\r\nSet-Cookie: a=1', '/home\u560d\u560aSet-Cookie: a=1'],
      spares: 'Lunch at noon\nLocation: the canteen',
    },
    {
      tag: 'mail',
      strength: STRONG,
      forms: [part`\n${[ADDS_A_COPY, ADDS_A_HEADER, SPEAKS_SMTP]}`],
      catches: ['ann@a.example\nBcc: all@b.example'],
      spares: 'A forwarded note\nCc: ann@a.example',
    },
  ],
} satisfies RuleSet;
