import { CERTAIN, part, type RuleSet, STRONG } from '../rule.js';

/** The start of a value, or the end of the app's string or number there. Code in a text has words before it. */
const START = part`\0(?:[\w.-]{0,20}['"\x60]?[)\]}]{0,3} ?[;,+|&]{1,2} ?|\$\{|\()?`;
const WITH_A_STRING = part`\( ?['"\x60]`;
const MODULE = part`${WITH_A_STRING}(?:node:)?`;

const LOADS_A_MODULE = part`(?:require|import)${MODULE}(?:child_process['"\x60]|(?:fs|net|os|vm|http)['"\x60] ?\)\.\w)`;
const READS_SECRETS = part`json\.stringify\(process\.env\)\0`;
const USES_THE_PROCESS = part`process\.(?:(?:exit|kill|abort|cwd) ?\(|mainmodule\b|binding\()`;
const WRITES_THE_ANSWER = part`res(?:ponse)?\.(?:end|send|write) ?\( ?(?:require\(|process\.|['"][^'"\0]{0,40}['"]\)[;/]{0,3}\0)`;
const HIDDEN_CODE = part`(?:['"\x60](?:return |require\(|process\.)|string\.fromcharcode|buffer\.from|atob\()`;
const EVALUATES = part`(?:eval|(?:new )?function) ?\( ?${HIDDEN_CODE}`;
const ON_THE_GLOBAL = part`(?:global(?:this)?\.|this\.)?${[LOADS_A_MODULE, READS_SECRETS, USES_THE_PROCESS, WRITES_THE_ANSWER, EVALUATES]}`;
const LOOPS = part`while ?\( ?(?:1|true) ?\)(?:;| ?\{ ?\}|\0)`;

export default {
  name: 'node',
  description: 'JavaScript for a Node server to evaluate, in a value',
  rules: [
    {
      tag: 'runtime',
      strength: CERTAIN,
      forms: [
        part`child_process['"\x60] ?\)(?:\.|\[['"])(?:exec|spawn|fork)\w{0,8}(?:['"]\])? ?${WITH_A_STRING}`,
        part`mainmodule\.(?:require ?\( ?['"]|constructor\._load)`,
        part`constructor(?:\.|['"]\]\[['"])constructor(?:['"]\])? ?${WITH_A_STRING}`,
        part`_\$\$nd_func\$\$_`,
        part`process\.binding\(['"]spawn_sync`,
      ],
      catches: [
        'require("child_process").execSync("id")',
        'process.mainModule.require("fs")',
        'this.constructor.constructor("return 1")()',
        '_$$ND_FUNC$$_function(){}()',
        'process.binding("spawn_sync")',
      ],
      spares: 'const { exec } = require("child_process");',
    },
    {
      tag: 'call',
      strength: STRONG,
      forms: [part`${START}${[ON_THE_GLOBAL, LOOPS]}`],
      catches: ['1;process.exit()'],
      spares: 'Do not call process.exit() here',
    },
  ],
} satisfies RuleSet;
