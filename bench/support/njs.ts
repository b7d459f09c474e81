import { existsSync } from 'node:fs';
import type { Rig, Server } from './rig.js';

const MODULE = '/usr/lib/nginx/modules/ngx_http_js_module.so';

/** The three rules of bench/plugins/first.ts. */
const SCRIPT = String.raw`
var patterns = [/\.(?:bak|old|sql) /, /MSIE [1-8]\./, /^DELETE \/internal\//];
function restricted(r) {
  return patterns.some(function (pattern) {
    return pattern.test([r.method, r.uri, r.headersIn['User-Agent'], r.headersIn['X-Request-Id']].join(' '));
  }) ? '1' : '';
}
export default { restricted };`;

/** Debian's nginx with its JavaScript module, which has no meter, and writes no log here. */
export function njs(rig: Rig, origin: number, workers: number): Promise<Server> {
  if (!existsSync(MODULE)) throw new Error('libnginx-mod-http-js is not installed');
  const http = `js_import rules from ${rig.write('.js', SCRIPT)}; js_set $restricted rules.restricted;`;
  return rig.nginxBefore(origin, workers, MODULE, 'if ($restricted) { return 403; }', http);
}
