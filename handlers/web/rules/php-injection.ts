import { CERTAIN, part, type RuleSet, STRONG, words } from '../rule.js';

/** Nobody sends a call to one of these as a value, or after ending the app's statement, for another reason. */
const CALLS = words(`
  system passthru shell_exec popen proc_open pcntl_exec exec eval assert phpinfo file_get_contents file_put_contents
  readfile fopen fwrite highlight_file show_source scandir unlink unserialize create_function call_user_func
  call_user_func_array base64_decode gzinflate str_rot13 preg_replace fsockopen move_uploaded_file var_dump print_r
  include include_once require_once getenv putenv ini_set`);
const OPENING_TAG = part`<\?(?:php|=)?[ \n]?`;
const END_OF_STRING = part`\0[\w-]{0,20}['"]?\){0,2} ?[;.] ?`;
const INTERPOLATION = part`\$?\{\$?\{|\$\{`;
const START = part`(?:\0|${OPENING_TAG}|${END_OF_STRING}|${INTERPOLATION})(?:echo |print |@)?`;
/** A string, a variable or another call. Only phpinfo does harm with none. */
const ARGUMENT = part`(?:['"$]|\w{3,20}\(|\)(?<=phpinfo\(\)))`;
const INPUT = part`\$_(?:get|post|request|cookie)\[`;

export default {
  name: 'php',
  description: 'PHP calls and serialized objects in a value',
  rules: [
    {
      tag: 'call',
      strength: STRONG,
      forms: [
        part`${CALLS} ?\((?<=${START}\w{3,20} ?\()${ARGUMENT}`,
        part`\0(?:include|require)(?:_once)?[ (]\$_`,
        part`[\0@](?:print|echo|die)[ (]md5\(`,
        part`\0<\?= ?\x60`,
      ],
      catches: ["a';readfile('/a')", 'include $_GET[1]', 'die(md5(1))', '<?=`id`'],
      spares: 'The immune system ("innate")',
    },
    {
      tag: 'backdoor',
      strength: CERTAIN,
      forms: [
        part`(?:eval|assert|system|exec|passthru) ?\( ?(?:${INPUT}|(?:base64_decode|gzinflate|str_rot13) ?\()`,
        part`<\?(?:=|php )\x60\$_`,
        part`\0${INPUT}[^\]\0]{1,20}\] ?\(`,
      ],
      catches: ['x eval($_POST[1])', 'GIF89a<?=`$_GET[1]`', '$_GET[0]($_GET[1])'],
      spares: '$id = intval($_GET["id"]);',
    },
    {
      // unserialize() reads from the first character, so an object counts there or within an array that starts there.
      tag: 'object',
      strength: STRONG,
      forms: [
        part`[oc]:\+?\d{1,3}:"[\w\\]{1,120}":\+?\d{1,6}:\{(?<=(?:\0|[;|{])[oc]:[^{\0]{4,140}\{)`,
        part`\0tzo[a-z\d]{1,3}(?:oi|6i|joi)[a-z\d+/]{12}`,
      ],
      catches: ['O:4:"User":0:{}', 'Tzo0OiJVc2VyIjoxOntzOjE6'],
      spares: 'a:1:{i:0;s:4:"User";}',
    },
  ],
} satisfies RuleSet;
