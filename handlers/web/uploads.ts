import { defineDetection, restrict } from 'credence/guest';
import { re, STRONG, WEAK, words } from './rule.js';

const SCRIPTS = words('php phtml pht phar jsp jspx jspf asp aspx ashx asmx cshtml cfm cgi shtml');
const CONFIGS = words('.htaccess .htpasswd .user.ini web.config php.ini httpd.conf');
const PROGRAMS = words('exe dll bat cmd ps1 vbs scr hta war');
/** Servers have dropped each of these from the end of a name. */
const ENDING = String.raw`(?:[ .]*$|[\0;]|::\$data|%00)`;

const RULES = [
  // Apache runs a.php.jpg too. A text about a script, such as a.php.txt, is only ever shown.
  { tag: 'script', strength: STRONG, pattern: re`\.${SCRIPTS}\d?(?:${ENDING}|\.(?:jpe?g|png|gif|pdf)$)` },
  { tag: 'config', strength: STRONG, pattern: re`(?:^|[/\\])${CONFIGS}${ENDING}` },
  { tag: 'climb', strength: STRONG, pattern: re`(?:^|[/\\])\.\.[/\\]` },
  { tag: 'program', strength: WEAK, pattern: re`\.${PROGRAMS}${ENDING}` },
];

export default defineDetection({
  name: 'upload',
  description: 'Uploads that are named as server scripts, server configs or programs',
  reads: ['values:body'],
  when: { in: ['header:content-type'], contains: ['multipart'] },
  decide({ request }) {
    const names = request.values().filter(({ kind }) => kind === 'filename');
    for (const { tag, strength, pattern } of RULES) {
      const found = names.filter(({ text }) => pattern.test(text.slice(-300).toLowerCase()));
      const evidence = found.map(({ place, text }) => ({ field: place, excerpt: text }));
      if (found.length > 0) return { decision: restrict(strength), tags: ['upload', `upload:${tag}`], evidence };
    }
  },
});
