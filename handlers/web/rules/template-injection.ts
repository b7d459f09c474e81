import { CERTAIN, part, quoted, type RuleSet, STRONG, WEAK, words } from '../rule.js';

const OPEN = part`(?:\{[{%]|[$#*%]\{|<%=?)`;
/** Ways from an expression to the runtime. One counts only shortly after an opener. */
const ESCAPES = words(`
  __class__ __globals__ __builtins__ __import__ __subclasses__ __mro__ constructor.constructor getruntime(
  getclass( processbuilder java.lang. _memberaccess @ognl. child_process process.mainmodule _self.env
  system( popen( file.open( file.read( io.readlines( dir.entries( __init__. __bases__ #context[ getforname( forname(`);
const NESTED_LOOKUP = part`[a-z:]{0,4}\$\{(?:lower:|upper:|env:|sys:|date:|\w{0,12}:\w{0,12}:-)`;

// A placeholder such as {{campaign.name}} or ${gdpr}, left unfilled by an ad server, is no attack.
export default {
  name: 'template',
  description: 'Expressions for a template engine, or lookups for Log4j',
  rules: [
    {
      tag: 'lookup',
      strength: CERTAIN,
      forms: [part`\$\{(?:jndi:|${NESTED_LOOKUP})`],
      catches: ['${jndi:ldap://a.example/a}'],
      spares: '${gdpr}',
    },
    {
      tag: 'escape',
      strength: CERTAIN,
      forms: [part`${quoted(ESCAPES)}(?!s\))(?<=${OPEN}[^\0]{0,100})`],
      catches: ["{{''.__class__}}"],
      spares: 'Hi {{name}}, our system(s) are down',
    },
    {
      tag: 'escape',
      strength: STRONG,
      forms: [
        part`freemarker\.template\.utility\.`,
        part`class\.module\.classloader\.`,
        part`\{\{ ?(?:config(?:\.items\(\))?|self|request\.application) ?\}\}`,
        part`\{php\}`,
        part`\{(?:system|passthru|exec)\(`,
        part`\{\$smarty\.version\}`,
        part`\0#set ?\( ?\$\w{1,20} ?=`,
        part`\0@\(\d{1,9}[*+]\d{1,9}\)\0`,
        part`<%= ?(?:\x60|%x[({])`,
        part`\| ?(?:filter|map)\( ?['"](?:system|exec|passthru)['"]`,
        part`<!--#(?:exec cmd|include (?:virtual|file) ?= ?"?\/etc)`,
      ],
      catches: [
        '"freemarker.template.utility.Execute"?new()',
        'class.module.classLoader.a',
        '{{ config }}',
        '{php}a{/php}',
        '{passthru("a")}',
        '{$smarty.version}',
        '#set($a=1)',
        '@(6*7)',
        '<%= `a` %>',
        '["a"]|map("system")',
        '<!--#exec cmd="a"-->',
      ],
      spares: '{{ config.title }}',
    },
    {
      // Asking the engine to do a sum is how one finds out that there is an engine.
      tag: 'arithmetic',
      strength: STRONG,
      forms: [part`${OPEN}\{? ?\d{1,9} ?[*+] ?['"]?\d{1,9}['"]? ?(?:\}|%>)`],
      catches: ['{{6*7}}'],
      spares: '{{price * 2}}',
    },
    {
      tag: 'call',
      strength: WEAK,
      forms: [part`${OPEN} ?[\w.]{1,60}\(`],
      catches: ['{{range(9)}}'],
      spares: '{{campaign.name}}',
    },
  ],
} satisfies RuleSet;
