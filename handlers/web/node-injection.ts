import { CERTAIN, injection, re, STRONG, words } from './injection.js';

/** The start of a value, or the end of the app's string or number there. Code in a text has words before it. */
const START = String.raw`\0(?:[\w.-]{0,20}['"\x60]?[)\]}]{0,3} ?[;,+|&]{1,2} ?|\$\{|\()?`;
const MODULE = String.raw`\( ?['"\x60](?:node:)?`;

export default injection('node', 'JavaScript for a Node server to evaluate, in a value', [
  {
    tag: 'runtime',
    strength: CERTAIN,
    pattern: re`child_process['"\x60] ?\)(?:\.|\[['"])(?:exec|spawn|fork)\w{0,8}(?:['"]\])? ?\( ?['"\x60]|mainmodule\.(?:require ?\( ?['"]|constructor\._load)
      |constructor(?:\.|['"]\]\[['"])constructor(?:['"]\])? ?\( ?['"\x60]|_\$\$nd_func\$\$_|process\.binding\(['"]spawn_sync`,
    literals: words(
      'child_process mainmodule. constructor.constructor ]["constructor ][\'constructor _$$nd_func spawn_sync',
    ),
  },
  {
    tag: 'call',
    strength: STRONG,
    pattern: re`${START}(?:(?:global(?:this)?\.|this\.)?(?:
      (?:require|import)${MODULE}(?:child_process['"\x60]|(?:fs|net|os|vm|http)['"\x60] ?\)\.\w)
      |json\.stringify\(process\.env\)\0|process\.(?:(?:exit|kill|abort|cwd) ?\(|mainmodule\b|binding\()
      |res(?:ponse)?\.(?:end|send|write) ?\( ?(?:require\(|process\.|['"][^'"\0]{0,40}['"]\)[;/]{0,3}\0)
      |(?:eval|(?:new )?function) ?\( ?(?:['"\x60](?:return |require\(|process\.)|string\.fromcharcode|buffer\.from|atob\())
      |while ?\( ?(?:1|true) ?\)(?:;| ?\{ ?\}|\0))`,
    literals:
      words(`require( import( process.exit process.kill process.abort process.cwd process.mainmodule process.binding
      (process.env) res.end res.send res.write response.end response.write eval( function(' function(" while(1 while(true`).concat(
        'while (1',
        'while (true',
      ),
  },
]);
