import { existsSync } from 'node:fs';
import type { Rig, Server } from './rig.js';

const MODULE = '/usr/lib/nginx/modules/ngx_http_modsecurity_module.so';

/** Debian's nginx, ModSecurity and Core Rule Set, blocking, with no audit log and no call home. */
export function modSecurity(rig: Rig, origin: number, workers: number): Promise<Server> {
  if (!existsSync(MODULE)) throw new Error('libnginx-mod-http-modsecurity and modsecurity-crs are not installed');
  const rules = rig.write(
    '.conf',
    // The two rules are those of ModSecurity's recommended config, without which it reads no JSON or XML.
    `SecRule REQUEST_HEADERS:Content-Type "application/json" "id:200001,phase:1,t:lowercase,pass,nolog,ctl:requestBodyProcessor=JSON"
SecRule REQUEST_HEADERS:Content-Type "/xml" "id:200000,phase:1,t:lowercase,pass,nolog,ctl:requestBodyProcessor=XML"
SecRuleEngine On\nSecStatusEngine Off\nSecAuditEngine Off\nSecRequestBodyAccess On\nSecResponseBodyAccess Off
Include /etc/modsecurity/crs/crs-setup.conf\nInclude /usr/share/modsecurity-crs/rules/*.conf\n`,
  );
  return rig.nginxBefore(origin, workers, MODULE, `modsecurity on; modsecurity_rules_file ${rules};`);
}
