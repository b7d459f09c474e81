import { CERTAIN, cross, injection, re, STRONG, WEAK, words } from './injection.js';

/** The starts of event handlers' names, after "on". */
const EVENTS = words(`
  abort after animation aux before begin blur bounce cancel canplay change click close content context copy cut
  dbl drag drop end error finish focus form fullscreen hash input invalid key load message mouse page paste pause
  play pointer pop progress readystate repeat reset resize scroll search select show start submit toggle touch
  transition unhandled unload volume webkit wheel`);
/** Names such as onFinished are a library's. Browsers have two events of that form. */
const NO_PARTICIPLE = '(?<!ed(?<!onended|restored))';
const CALLS = words('alert prompt confirm eval');
const EMBEDS = words('iframe object embed svg base meta');
/** Browsers drop tabs and line breaks within a URL's scheme. */
const SCHEME = String.raw`(?:j[ \n]?a[ \n]?v[ \n]?a|vb)[ \n]?s[ \n]?c[ \n]?r[ \n]?i[ \n]?pt:`;

/**
 * JSX that does nothing in HTML: a block that names or defines a function, and then a `>`, after which no script can
 * go on. Anything else may be live, since a space here may have been sent as a reference.
 */
const INERT = String.raw`\{(?:[\w.]{1,60}|(?:\(\w{0,20}\)|\w{1,20}) ?=> ?[\w.]{1,60}\([\w.,!+ -]{0,60}\))\}>`;
const HANDLER = re`${EVENTS}[a-z]{0,20}${NO_PARTICIPLE}[ \n]?=(?!${INERT})`.source;

export default injection('xss', 'Cross-site scripting in the path, query, body, headers or cookies', [
  { tag: 'script', strength: CERTAIN, pattern: re`<\/?script[ \n/>\0]`, literals: ['<script', '</script'] },
  {
    // A handler counts within a tag, straight after a closing quote, or when its value is a call.
    tag: 'handler',
    strength: CERTAIN,
    pattern: re`<[a-z][^<>\0]{0,100}?[ \n/'"\x60]on${HANDLER}
      |[ \n/'"\x60]on(?=${HANDLER})(?:(?<=['"\x60][ \n/]?on)|[a-z]{2,30}[ \n]?=[ \n]?['"]?[\w.[\]]{1,40}[(\x60])`,
    literals: cross([' ', '\n', '/', "'", '"', '`'], ['on'], EVENTS),
  },
  {
    // Pages report their own javascript:void(0) links to analytics, and crawlers follow them.
    tag: 'url',
    strength: STRONG,
    pattern: re`[\0='"(][ \n]?${SCHEME}(?!void\(0?\);?[\0'"]|history\.)[ \n]?(?:[\w.[\]'"+]{0,40}[(\x60=]|\/[/*])`,
    literals: ['pt:'],
  },
  {
    tag: 'document',
    strength: STRONG,
    pattern: re`[\0='"]data:text\/html[;,]|[ \n/'"]srcdoc ?=|[ \n'"]style ?= ?['"]?[\w -]{1,24}: ?expression\(`,
    literals: ['data:text/html', 'srcdoc', 'expression('],
  },
  {
    tag: 'break-out',
    strength: STRONG,
    pattern: re`['"\x60][)\]}]{0,3} ?[-+;,*|&^]{1,2} ?(?:window\.|top\.)?${CALLS}[(\x60]`,
    literals: cross(CALLS, ['(', '`']),
  },
  { tag: 'embed', strength: WEAK, pattern: re`<${EMBEDS}[ \n/>]`, literals: cross(['<'], EMBEDS) },
  {
    tag: 'call',
    strength: WEAK,
    pattern: re`document\.(?:cookie|write\()|\balert\((?:\d|['"]xss|document\.)`,
    literals: ['document.cookie', 'document.write(', 'alert('],
  },
]);
