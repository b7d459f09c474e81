import { defineDetection, option, percentDecode, restrict } from 'credence/guest';
import { quoted, re, WEAK, words } from './rule.js';

const VERSION_CONTROL = words('.git .svn .hg .bzr');
const SECRET_NAMES = words(`
  .env .aws .ssh .kube .docker .htpasswd .htaccess .npmrc .netrc .pgpass .git-credentials .bash_history
  .mysql_history id_rsa id_ed25519 id_ecdsa wp-config.php web.config web-inf`);
const DUMPS = words('backup.sql dump.sql database.sql db.sql');
const ADMIN_PAGES = words(`
  wp-login.php wp-admin xmlrpc.php administrator admin admin.php phpmyadmin pma adminer.php phpinfo.php
  manager/html server-status actuator ckeditor fckeditor ckfinder kcfinder elfinder tinymce`);

/** A probe reads. These store or list files, as a sync client does, and give nobody a file's content. */
const WRITES = words('PUT MKCOL PROPFIND PROPPATCH DELETE LOCK UNLOCK');

/** In order: the first that matches is the vote. */
const PROBES: { tag: string; strength: number; pattern: RegExp }[] = [
  // Git itself asks for these when a repository is served from a working tree.
  { tag: 'git-remote', strength: WEAK, pattern: re`\/\.git\/(?:info\/refs|git-(?:upload|receive)-pack)$` },
  { tag: 'sample', strength: WEAK, pattern: re`\/\.env\.(?:example|sample|dist)$|\/\.ds_store$` },
  { tag: 'version-control', strength: 0.9, pattern: re`\/${quoted(VERSION_CONTROL)}(?:[/;]|$)` },
  { tag: 'secret', strength: 0.9, pattern: re`\/${quoted([...SECRET_NAMES, ...DUMPS])}(?!\.pub$)(?:[/;.~_]|$)` },
  { tag: 'backdoor', strength: 0.9, pattern: re`\/eval-stdin\.php` },
  // Ordinary visitors load these from the admin folders of WordPress sites.
  { tag: '', strength: 0, pattern: re`\/admin-ajax\.php$|\.(?:css|js|png|jpe?g|gif|svg|webp|ico|woff2?|ttf|map)$` },
  { tag: 'admin', strength: WEAK, pattern: re`\/${quoted(ADMIN_PAGES)}(?:[/;]|$)` },
];

/** A site's own secrets lie within this many folders of its root. Further down, the name is that of someone's file. */
const NEAR_ROOT = 2;

const SECRET = re`\/${quoted([...VERSION_CONTROL, ...SECRET_NAMES, ...DUMPS])}(?:[/;.~_]|$)`;

const asFolder = (page: string): string => page.toLowerCase().replace(/\/?$/, '/');

/** How many folders deep a path ends, on the server that makes the least of it. */
function depthOf(folders: string): number {
  let depth = 0;
  for (const segment of percentDecode(percentDecode(folders)).split(/[/\\]/)) {
    const name = segment.replace(/;.*/s, '');
    if (/[^.\s\0]/.test(name)) depth++;
    else if (name.includes('..')) depth--;
  }
  return depth;
}

export default defineDetection({
  name: 'probe',
  description: 'Requests for secret and version-control files, and for logins, admin pages and editors',
  config: { own_pages: option.list(option.string()) },
  reads: ['path', 'method', 'label:session.user'],
  when: {
    in: ['path'],
    contains: [...VERSION_CONTROL, ...SECRET_NAMES, ...DUMPS, ...ADMIN_PAGES, '.ds_store', 'eval-stdin.php'].map(
      (name) => `/${name}`,
    ),
  },
  init() {
    for (const pattern of [SECRET, ...PROBES.map((probe) => probe.pattern)]) pattern.test('/');
  },
  decide({ request, labels, config }) {
    const path = request.path.toLowerCase();
    const probe = PROBES.find(({ pattern }) => pattern.test(path));
    if (!probe?.strength || (probe.tag !== 'backdoor' && WRITES.includes(request.method))) return;
    const isOwnPage = (): boolean => config.own_pages.some((page) => `${path}/`.startsWith(asFolder(page)));
    if (probe.tag === 'admin' && (labels.get('session.user') || isOwnPage())) return;
    const match = probe.pattern.exec(path) as RegExpExecArray;
    const isFile = probe.tag !== 'backdoor' && depthOf(path.slice(0, path.search(SECRET))) > NEAR_ROOT;
    return {
      decision: restrict(isFile ? WEAK : probe.strength),
      tags: ['probe', `probe:${probe.tag}`],
      evidence: [{ field: 'path', excerpt: match[0] }],
    };
  },
});
