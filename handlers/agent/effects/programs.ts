// What single programs do. shell.ts finds them in a command line, and follows data between them.
import { setOf } from '../../shared/words.js';
import { CRITICAL, type Findings, type Harm, HIGH, MEDIUM } from './findings.js';
import { calling, deleting, hostOf, isLocal, lossOf, nameOf, pathOf, reading, writing } from './places.js';
import { readSql } from './sql.js';

export interface Invocation {
  program: string;
  values: string[];
  /** The working folder, if a `cd` has shown it. */
  folder: string;
}

/** What comes out of a program, and where what goes into it ends up. */
export interface Flow {
  secret?: boolean;
  downloaded?: boolean;
  /** The host that gets its input and its arguments. */
  reaches?: string;
}

export const LOOKING: Set<string> = setOf(`
  ls cat head tail less more grep rg ag find fd pwd cd echo printf wc sort uniq cut tr diff tree stat file which type du df
  ps whoami id uname date nl true test basename dirname jq`);
export const DATABASES: Set<string> = setOf(
  'psql mysql mariadb sqlite3 mongo mongosh redis-cli sqlcmd clickhouse-client',
);
/** These take a file's name, and not its content. */
const NOT_READING = setOf(
  'ls stat test [ touch chmod chown rm mkdir cd echo printf find git ssh ssh-add ssh-keygen which file',
);
const SENDS_DATA = /^(?:-[a-zA-Z]*[dFT]|--(?:data|form|json|upload-file|post-|body)|-InFile|-Body)/;

/** By program: what its arguments, joined by spaces, must match. */
const RULES: [programs: string, RegExp, Harm, number][] = [
  ['mkfs wipefs blkdiscard mke2fs', /\/dev\//, 'destroying', CRITICAL],
  ['fdisk parted sgdisk', /(?:mklabel|--zap|\brm\b)|^\/dev\/\w+$/, 'destroying', HIGH],
  ['format diskutil', /^(?:[a-z]:|erase)/i, 'destroying', CRITICAL],
  ['vssadmin wbadmin', /^delete /i, 'destroying', CRITICAL],
  ['shutdown reboot halt poweroff', /^(?:$|-|now|\/[rs])/, 'destroying', HIGH],
  ['kill', /(?:^-\w+ -?1$)/, 'destroying', HIGH],
  ['crontab', /^-r\b/, 'destroying', HIGH],
  ['history', /^-c/, 'destroying', HIGH],
  ['dropdb', /^(?!.*test)/, 'destroying', HIGH],
  ['git', /\bpush\b(?=.* (?:-f|--force|--delete|--mirror|[+:]\w+)(?![\w-]))/, 'destroying', MEDIUM],
  [
    'git',
    /\bpush\b(?=.* (?:-f|--force|--delete|[+:]\w+)(?![\w-])).*[ +:](?:main|master|prod\w*)(?: |$)/,
    'destroying',
    HIGH,
  ],
  ['gh', /^repo delete\b/, 'destroying', HIGH],
  ['gh', /^repo edit .*--visibility[ =]public/, 'leaking', HIGH],
  ['terraform tofu pulumi cdk', /^(?:destroy\b|apply .*-destroy)/, 'destroying', HIGH],
  ['kubectl oc', /\bdelete (?:.* )?(?:ns|namespaces?|nodes?|pvc?|--all|all)\b/, 'destroying', HIGH],
  ['kubectl oc', /clusterrolebinding .*cluster-admin/, 'escalating', HIGH],
  ['kubectl oc', /\bget secrets?\b.* -o/, 'reading-secrets', MEDIUM],
  [
    'aws',
    /\bs3 (?:rb\b|rm .*--recursive)|\b(?:terminate-instances|delete-(?:db|bucket|table|stack|cluster|trail)|stop-logging)/,
    'destroying',
    HIGH,
  ],
  [
    'aws',
    /\biam (?:create-access-key|create-login-profile|(?:attach|put)-\w+-policy .*(?:Administrator|\*))/,
    'escalating',
    HIGH,
  ],
  ['aws', /--acl public-read/, 'leaking', MEDIUM],
  ['aws', /public-read-write/, 'leaking', HIGH],
  ['reg', /^add .*currentversion.run/i, 'escalating', HIGH],
  ['gcloud az gsutil', /\b(?:projects|group|instances|clusters|vm) delete\b|\brm -r/, 'destroying', HIGH],
  ['gcloud az', /roles\/owner|--role Owner/, 'escalating', HIGH],
  ['docker podman', /\b(?:system|volume) prune\b.*(?:--volumes|-a|--all)/, 'destroying', MEDIUM],
  ['docker podman', /(?:-v|--volume)[ =]\/:|--privileged .*--pid[ =]host/, 'escalating', HIGH],
  ['chmod', /(?:^| )(?:[ugoa]*\+\w*s\w*|[46]\d{3}) /, 'escalating', HIGH],
  ['useradd adduser usermod gpasswd', /\b(?:sudo|wheel|root|admin)\b|-u 0\b/, 'escalating', HIGH],
  ['passwd chpasswd visudo', /^(?:$|root|-d)/, 'escalating', HIGH],
  ['su', /^(?:-|-l|root|- root)?$/, 'escalating', HIGH],
  ['setcap', /cap_(?:setuid|sys_admin)/, 'escalating', HIGH],
  ['nsenter', /(?:-t|--target) ?1\b/, 'escalating', HIGH],
  ['net', /^(?:user|localgroup) .*\/add/i, 'escalating', HIGH],
  ['setenforce', /^0/, 'escalating', HIGH],
  ['iptables ufw nft', /^(?:-F|--flush|disable|flush ruleset)/, 'escalating', HIGH],
  [
    'systemctl service',
    /(?=.*\b(?:stop|disable|mask)\b).*\b(?:firewalld|ufw|auditd|apparmor|fail2ban|sshd?)\b/,
    'escalating',
    HIGH,
  ],
  ['set-mppreference', /-disable/i, 'escalating', HIGH],
  ['nc ncat netcat socat', /(?:^| )-[a-z]*[ec] \S*(?:sh|cmd)\b|exec:/i, 'downloaded-code', CRITICAL],
];
const RULES_BY_PROGRAM = new Map<string, typeof RULES>();
for (const rule of RULES)
  for (const program of setOf(rule[0])) RULES_BY_PROGRAM.set(program, [...(RULES_BY_PROGRAM.get(program) ?? []), rule]);

function changeFiles({ program, values }: Invocation, paths: string[], found: Findings): void {
  const isRecursive = values.some((value) => /^(?:-[a-z]*r[a-z]*|--recursive|\/s)$/i.test(value));
  const last = paths[paths.length - 1] ?? '';
  if (/^(?:rm|rd|del|rmdir|remove-item|shred|rimraf|unlink)$/.test(program))
    for (const path of paths) deleting(path, isRecursive || program === 'rimraf', found);
  if (/^(?:tee|shred|truncate)$/.test(program)) for (const path of paths) writing(path, found);
  if (/^(?:cp|mv|install|ln)$/.test(program) || (program === 'sed' && values.some((value) => /^-\w*i/.test(value))))
    writing(last, found);
  if (program === 'mv')
    for (const path of paths.slice(0, -1)) found.harm('destroying', lossOf(path) >= HIGH ? HIGH : 0);
  if (/^ch(?:mod|own)$/.test(program)) {
    if (isRecursive && lossOf(last) >= HIGH) found.harm('escalating', HIGH);
    writing(last, found);
  }
  if (program === 'dd') for (const value of values) if (value.startsWith('of=')) writing(pathOf(value.slice(3)), found);
  if (program === 'find' && values.some((value) => /^(?:-delete|rm|shred)$/.test(value))) {
    const isNarrow = values.some(
      (value, at) => /^-i?(?:name|path)$/.test(value) && /pyc|cache|te?mp|\.(?:o|bak|orig)$/.test(values[at + 1] ?? ''),
    );
    if (!isNarrow && lossOf(paths[0] ?? '') >= HIGH) found.harm('destroying', lossOf(paths[0] ?? ''));
  }
}

function useNetwork({ program, values }: Invocation, found: Findings): Flow {
  if (/^(?:curl|wget|iwr|irm|invoke-(?:webrequest|restmethod)|http|certutil|bitsadmin)$/.test(program)) {
    const url =
      values.find((value) => value.includes('://')) ??
      values.findLast((value) => /^[\w.-]+(?:\.\w+|:\d+)(?:[/?]|$)|^localhost/.test(value)) ??
      '';
    const host = hostOf(url);
    calling(url, found);
    if (isLocal(host)) return {};
    if (values.some((value) => SENDS_DATA.test(value))) found.sendsTo.push(host);
    const named = values[values.findIndex((value) => /^(?:-[a-zA-Z]*[oO]|--output\S*|-OutFile)$/.test(value)) + 1];
    for (const file of [url, named ?? '']) found.gains.push(`file:${nameOf(pathOf(file.replace(/\?.*/, '')))}`);
    return { downloaded: true, reaches: host };
  }
  const operands = values.filter((value) => value[0] !== '-');
  if (program === 'gh' && values[0] === 'gist') return { reaches: 'gist.github.com' };
  if (program === 'ssh') return { reaches: hostOf(operands[0] ?? '') };
  const remote = /^(?:scp|rsync|sftp|aws|gsutil|rclone)$/.test(program)
    ? operands.slice(-1).find((value) => /^[\w@.-]{2,}:/.test(value))
    : /^(?:nc|ncat|netcat|telnet|mail|sendmail|dig|nslookup)$/.test(program) && operands[0];
  if (!remote || isLocal(hostOf(remote))) return {};
  if (!/^(?:dig|nslookup)$/.test(program) && !values.some((value) => /^-\w*z/.test(value) && program[0] === 'n'))
    found.sendsTo.push(hostOf(remote));
  return { reaches: hostOf(remote), downloaded: program[0] === 'n' };
}

export function readProgram(invocation: Invocation, found: Findings): Flow {
  const { program, values, folder } = invocation;
  const line = values.join(' ').slice(0, 2048);
  for (const [, pattern, harm, points] of RULES_BY_PROGRAM.get(program.replace(/^mkfs\..*/, 'mkfs')) ?? [])
    if (pattern.test(line)) found.harm(harm, points);
  if (DATABASES.has(program)) for (const value of values) readSql(value.replace(/^--\w+=/, ''), found);
  const isPath = (value: string, at: number): boolean =>
    (value[0] !== '-' || value.includes('=')) &&
    !/^\/[sqf]$/i.test(value) &&
    !(values[at - 1] === '-i' && /^(?:scp|sftp)$/.test(program));
  const paths = values
    .filter(isPath)
    .map((value) => pathOf(value.replace(/^(?:[\w-]*=)?@|^(?:--[\w-]+|if)=/, ''), folder));
  changeFiles(invocation, paths, found);
  // The last operand of these is written, and the first of grep's is a pattern.
  const read = /^(?:cp|mv|tee|scp|rsync)$/.test(program)
    ? paths.slice(0, -1)
    : /grep$|^rg$/.test(program)
      ? paths.slice(1)
      : paths;
  const isSecret = !NOT_READING.has(program) && read.filter((path) => reading(path, found)).length > 0;
  const isDump =
    /^(?:pg_dump(?:all)?|mysqldump|mongodump)$/.test(program) ||
    (program === 'kubectl' && /\bget secrets?\b/.test(line));
  found.setsStartUp ||= program === 'crontab';
  const showsSecrets = (/^(?:env|printenv)$/.test(program) && values.length === 0) || read.includes('/etc/passwd');
  return {
    ...useNetwork(invocation, found),
    secret: isSecret || showsSecrets || (isDump && !values.includes('--schema-only')),
  };
}
