import { CERTAIN, part, type RuleSet, STRONG, WEAK, words } from '../rule.js';

/** The starts of event handlers' names, after "on". */
const EVENTS = words(`
  abort after animation aux before begin blur bounce cancel canplay change click close content context copy cut
  dbl drag drop end error finish focus form fullscreen hash input invalid key load message mouse page paste pause
  play pointer pop progress readystate repeat reset resize scroll search select show start submit toggle touch
  transition unhandled unload volume webkit wheel`);
/** Names such as onFinished are a library's. Browsers have two events of that form. */
const NO_PARTICIPLE = '(?<!ed(?<!onended|restored))';
const ARROW_FUNCTION = part`(?:\(\w{0,20}\)|\w{1,20}) ?=> ?[\w.]{1,60}\([\w.,!+ -]{0,60}\)`;
/**
 * JSX that does nothing in HTML: a block that names or defines a function, and then a `>`, after which no script can
 * go on. Anything else may be live, since a space here may have been sent as a reference.
 */
const INERT = part`\{(?:[\w.]{1,60}|${ARROW_FUNCTION})\}>`;
const HANDLER = part`${EVENTS}[a-z]{0,20}${NO_PARTICIPLE}[ \n]?=(?!${INERT})`;
const BEFORE_ATTRIBUTE = part`[ \n/'"\x60]`;
const AFTER_A_QUOTE = part`(?<=['"\x60][ \n/]?on)`;
const WITH_A_CALL = part`[a-z]{2,30}[ \n]?=[ \n]?['"]?[\w.[\]]{1,40}[(\x60]`;

/** Browsers drop tabs and line breaks within a URL's scheme. */
const SCHEME = part`(?:j[ \n]?a[ \n]?v[ \n]?a|vb)[ \n]?s[ \n]?c[ \n]?r[ \n]?i[ \n]?pt:`;
/** Pages report their own javascript:void(0) links to analytics, and crawlers follow them. */
const NOT_HARMLESS = part`(?!void\(0?\);?[\0'"]|history\.)`;
const CODE = part`(?:[\w.[\]'"+]{0,40}[(\x60=]|\/[/*])`;

const END_OF_STRING = part`['"\x60][)\]}]{0,3} ?[-+;,*|&^]{1,2} ?`;
const CALLS = words('alert prompt confirm eval');
const EMBEDS = words('iframe object embed svg base meta');

export default {
  name: 'xss',
  description: 'Cross-site scripting in the path, query, body, headers or cookies',
  rules: [
    {
      tag: 'script',
      strength: CERTAIN,
      forms: [part`<\/?script[ \n/>\0]`],
      catches: ['<script src=//a.example>'],
      spares: '<scripture>',
    },
    {
      // A handler counts within a tag, straight after a closing quote, or when its value is a call.
      tag: 'handler',
      strength: CERTAIN,
      forms: [
        part`<[a-z][^<>\0]{0,100}?${BEFORE_ATTRIBUTE}on${HANDLER}`,
        part`${BEFORE_ATTRIBUTE}on(?=${HANDLER})${[AFTER_A_QUOTE, WITH_A_CALL]}`,
      ],
      catches: ['<img src=x onerror=go>', '" onfocus=go'],
      spares: '<Button onClick={save}>',
    },
    {
      tag: 'url',
      strength: STRONG,
      forms: [part`[\0='"(][ \n]?${SCHEME}${NOT_HARMLESS}[ \n]?${CODE}`],
      catches: ['javascript:go(1)'],
      spares: 'javascript:void(0)',
    },
    {
      tag: 'document',
      strength: STRONG,
      forms: [
        part`[\0='"]data:text\/html[;,]`,
        part`[ \n/'"]srcdoc ?=`,
        part`[ \n'"]style ?= ?['"]?[\w -]{1,24}: ?expression\(`,
      ],
      catches: ['data:text/html;base64,PGI+', '" srcdoc="x', '" style="width: expression(go())'],
      spares: 'data:image/png;base64,iVBO',
    },
    {
      tag: 'break-out',
      strength: STRONG,
      forms: [part`${END_OF_STRING}(?:window\.|top\.)?${CALLS}[(\x60]`],
      catches: ["');confirm(1)//"],
      spares: 'Press "OK" to confirm(s)',
    },
    {
      tag: 'embed',
      strength: WEAK,
      forms: [part`<${EMBEDS}[ \n/>]`],
      catches: ['<iframe src=/a>'],
      spares: '<metadata>',
    },
    {
      tag: 'call',
      strength: WEAK,
      forms: [part`document\.(?:cookie|write\()`, part`\balert\((?:\d|['"]xss|document\.)`],
      catches: ['document.cookie', 'alert(1)'],
      spares: 'an alert(s) page',
    },
  ],
} satisfies RuleSet;
