import { CERTAIN, cross, injection, re, STRONG, words } from './injection.js';

const HEADERS = words(`
  set-cookie location refresh content-type content-length transfer-encoding content-disposition x-xss-protection
  access-control-allow-origin x-forwarded-for x-forwarded-host`);
/**
 * A value that an app puts in a header is one word, such as a URL or an address, and then the attack's own lines.
 * Text that quotes a message has sentences before it.
 */
const ONE_WORD = String.raw`\0[^ \n\0]{0,300}(?:\n[\w-]{1,40}:[^\n\0]{0,200}){0,6}?\n`;
/** An event in a calendar has a line of this name too. */
const CALENDAR = String.raw`\0begin:v[^\0]{0,1500}\nlocation:`;
const AN_ADDRESS = String.raw`\0[^\n\0@]{0,80}@[^ \n\0]{1,80}\n`;

export default injection('splitting', 'Line breaks that add a header to a response or a mail', [
  {
    tag: 'response',
    strength: CERTAIN,
    pattern: re`${ONE_WORD}(?:${HEADERS} ?:(?<!${CALENDAR})|http\/1\.[01] \d{3} )|[\u560a\u560d]${HEADERS}:`,
    literals: [...cross(['\n'], [...HEADERS, 'http/1.']), '\u560a', '\u560d'],
  },
  {
    tag: 'mail',
    strength: STRONG,
    pattern: re`\n(?:(?=b?cc: ?[^ \n\0]{0,80}@)(?<=\0[^\n\0]{0,200}\n(?=b|cc:[^ ])|\0[^ \n\0]{0,200}\n|${AN_ADDRESS})|(?=(?:to|subject|reply-to):)(?<=${AN_ADDRESS})|(?=(?:rcpt to|mail from): ?<?[\w.+-]{1,64}@)(?<=\0[^\n\0]{0,100}\n(?:\.\n)?))`,
    literals: cross(['\n'], ['cc:', 'bcc:', 'to:', 'subject:', 'reply-to:', 'rcpt to:', 'mail from:']),
  },
]);
