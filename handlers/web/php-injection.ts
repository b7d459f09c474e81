import { CERTAIN, cross, injection, re, STRONG, words } from './injection.js';

/** Nobody sends a call to one of these as a value, or after ending the app's statement, for another reason. */
const CALLS = words(`
  system passthru shell_exec popen proc_open pcntl_exec exec eval assert phpinfo file_get_contents file_put_contents
  readfile fopen fwrite highlight_file show_source scandir unlink unserialize create_function call_user_func
  call_user_func_array base64_decode gzinflate str_rot13 preg_replace fsockopen move_uploaded_file var_dump print_r
  include include_once require_once getenv putenv ini_set`);
/** The start of a value or of PHP code, or the end of the app's string. */
const START = String.raw`(?:\0|<\?(?:php|=)?[ \n]?|\0[\w-]{0,20}['"]?\){0,2} ?[;.] ?|\$?\{\$?\{|\$\{)(?:echo |print |@)?`;
const INPUT = String.raw`\$_(?:get|post|request|cookie)\[`;

export default injection('php', 'PHP calls and serialized objects in a value', [
  {
    tag: 'call',
    strength: STRONG,
    pattern: re`${CALLS} ?\((?<=${START}\w{3,20} ?\()(?:['"$]|\w{3,20}\(|\)(?<=phpinfo\(\)))
      |\0(?:include|require)(?:_once)?[ (]\$_|[\0@](?:print|echo|die)[ (]md5\(|\0<\?= ?\x60`,
    literals: [...cross(CALLS, ['(', ' (']), '$_', 'md5(', '<?='],
  },
  {
    tag: 'backdoor',
    strength: CERTAIN,
    pattern: re`(?:eval|assert|system|exec|passthru) ?\( ?(?:${INPUT}|(?:base64_decode|gzinflate|str_rot13) ?\()|<\?(?:=|php )\x60\$_|\0${INPUT}[^\]\0]{1,20}\] ?\(`,
    literals: ['$_get[', '$_post[', '$_request[', '$_cookie[', 'base64_decode', 'gzinflate', 'str_rot13'],
  },
  {
    // unserialize() reads from the first character, so an object counts there or within an array that starts there.
    tag: 'object',
    strength: STRONG,
    pattern: re`[oc]:\+?\d{1,3}:"[\w\\]{1,120}":\+?\d{1,6}:\{(?<=(?:\0|[;|{])[oc]:[^{\0]{4,140}\{)|\0tzo[a-z\d]{1,3}(?:oi|6i|joi)[a-z\d+/]{12}`,
    literals: [...cross([...'0123456789'], [':{']), 'tzo'],
  },
]);
