import { CERTAIN, cross, injection, quoted, re, STRONG, WEAK, words } from './injection.js';

const OPENERS = ['{{', '${', '#{', '*{', '%{', '<%', '{%'];
const OPEN = String.raw`(?:\{[{%]|[$#*%]\{|<%=?)`;
/** Ways from an expression to the runtime. One counts only shortly after an opener. */
const ESCAPES = words(`
  __class__ __globals__ __builtins__ __import__ __subclasses__ __mro__ constructor.constructor getruntime(
  getclass( processbuilder java.lang. _memberaccess @ognl. child_process process.mainmodule _self.env
  system( popen( file.open( file.read( io.readlines( dir.entries( __init__. __bases__ #context[ getforname( forname(`);

// A placeholder such as {{campaign.name}} or ${gdpr}, left unfilled by an ad server, is no attack.
export default injection('template', 'Expressions for a template engine, or lookups for Log4j', [
  {
    tag: 'lookup',
    strength: CERTAIN,
    pattern: re`\$\{(?:jndi:|[a-z:]{0,4}\$\{(?:lower:|upper:|env:|sys:|date:|\w{0,12}:\w{0,12}:-))`,
    literals: ['${'],
  },
  {
    // "Hi {{name}}, our system(s) are down" calls nothing.
    tag: 'escape',
    strength: CERTAIN,
    pattern: re`${quoted(ESCAPES)}(?!s\))(?<=${OPEN}[^\0]{0,100})`,
    literals: ESCAPES,
  },
  {
    tag: 'escape',
    strength: STRONG,
    pattern: re`freemarker\.template\.utility\.|class\.module\.classloader\.|\{\{ ?(?:config(?:\.items\(\))?|self|request\.application) ?\}\}
      |\{php\}|\{(?:system|passthru|exec)\(|\{\$smarty\.version\}|\0#set ?\( ?\$\w{1,20} ?=|\0@\(\d{1,9}[*+]\d{1,9}\)\0|<%= ?(?:\x60|%x[({])
      |\| ?(?:filter|map)\( ?['"](?:system|exec|passthru)['"]|<!--#(?:exec cmd|include (?:virtual|file) ?= ?"?\/etc)`,
    literals: [
      ...words(
        'freemarker.template class.module.classloader {{ {php} {system( {passthru( {exec( {$smarty #set @( <%= <!--#',
      ),
      ...cross(["'", '"'], words('system exec passthru')),
    ],
  },
  {
    // Asking the engine to do a sum is how one finds out that there is an engine.
    tag: 'arithmetic',
    strength: STRONG,
    pattern: re`${OPEN}\{? ?\d{1,9} ?[*+] ?['"]?\d{1,9}['"]? ?(?:\}|%>)`,
    literals: OPENERS,
  },
  { tag: 'call', strength: WEAK, pattern: re`${OPEN} ?[\w.]{1,60}\(`, literals: OPENERS },
]);
