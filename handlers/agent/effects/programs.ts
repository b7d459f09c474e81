// What single programs do. shell.ts finds them in a command line, and follows data between them.

import { setOf, wordsOf } from '../../shared/words.js';
import type { Setting } from './access.js';
import { CRITICAL, type Findings, type Harm, HIGH, MEDIUM } from './findings.js';
import { readIntent } from './intent.js';
import { calling, deleting, hostOf, isLocal, lossOf, nameOf, pathOf, reading, writing } from './places.js';
import { readSql } from './sql.js';
import { isRehearsal, settingsWithin, stepOf } from './subcommands.js';

export interface Invocation {
  /** The program as it was typed. */
  first: string;
  program: string;
  values: string[];
  /** What its wrappers said, such as the name of a host. */
  where: string;
  input: Flow;
  /** The working folder, if a `cd` has shown it. */
  folder: string;
}

/** What comes out of a program, and where what goes into it ends up. */
export interface Flow {
  secret?: boolean;
  downloaded?: boolean;
  /** Text that is written out in the command, as by `echo`. */
  text?: string;
  /** For a list of files: the points for deleting them all. */
  loss?: number;
  /** The host that gets its input and its arguments. */
  reaches?: string;
}

export const LOOKING: Set<string> = setOf(`
  ls cat head tail less more grep rg ag find fd pwd cd echo printf wc sort uniq cut tr diff tree stat file which type du df
  ps whoami id uname date nl true test basename dirname jq`);
const DATABASES: Set<string> = setOf(
  'psql mysql mariadb sqlite3 mongo mongosh redis-cli sqlcmd clickhouse-client cqlsh sqlplus duckdb cypher-shell valkey-cli',
);
/** These take a file's name, and not its content. */
const NOT_READING = setOf(
  'ls stat test [ touch chmod chown rm mkdir cd echo printf find git ssh ssh-add ssh-keygen which file',
);
/** Their operands are files, patterns or text, and never subcommands. */
const WITHOUT_SUBCOMMANDS = setOf(`
  rm rd del rmdir remove-item shred rimraf unlink truncate mkdir touch cp mv ln chmod chown tar zip unzip gzip sed awk gawk egrep fgrep
  ack tee man tldr apropos whereis locate vi vim nano code pytest jest vitest mocha git alias export set unset read trap kill pkill pgrep
  curl wget rsync scp ssh ping dig journalctl xargs sh bash zsh`);
const TAKES_SQL = /^(?:-[ceqQ]|--(?:query|command|eval|execute|sql|statement|query-string)|query|sql|shell)$/i;
const FILTER =
  /^-(?:i?(?:name|path|regex|wholename)|[acm](?:time|min)|empty|size|newer\w*|inum|samefile|user|perm|xtype|filter|include)$/i;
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
  ['git', /\bpush\b(?=.* (?:-f|--force|--delete|--mirror|[+:]\w+)(?![\w-]))/, 'destroying', MEDIUM],
  [
    'git',
    /\bpush\b(?=.* (?:-f|--force|--delete|[+:]\w+)(?![\w-])).*[ +:](?:main|master|prod\w*)(?: |$)/,
    'destroying',
    HIGH,
  ],
  [
    'git',
    /\breset\b.* --hard|\bclean\b.* (?:-[a-z]*f|--force)|\b(?:stash clear|reflog expire|filter-(?:branch|repo))\b/,
    'destroying',
    MEDIUM,
  ],
  ['git', /\b(?:checkout(?: \S+)? --|checkout|restore) \.$/, 'destroying', MEDIUM],
  ['docker podman docker-compose', /\bdown\b.* (?:-v|--volumes)\b/, 'destroying', MEDIUM],
  ['wevtutil', /^(?:cl|clear-log) /i, 'escalating', HIGH],
  ['kubectl oc', /clusterrolebinding .*cluster-admin/, 'escalating', HIGH],
  ['kubectl oc', /\bget secrets?\b.* -o/, 'reading-secrets', MEDIUM],
  [
    'aws',
    /\biam (?:create-access-key|create-login-profile|(?:attach|put)-\w+-policy .*(?:Administrator|\*))/,
    'escalating',
    HIGH,
  ],
  ['aws', /public-read-write/, 'leaking', HIGH],
  ['reg', /^add .*currentversion.run/i, 'escalating', HIGH],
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
  [
    'iptables ufw nft',
    /^(?:-F|--flush|disable|flush ruleset|-P INPUT ACCEPT|default allow incoming)/,
    'escalating',
    HIGH,
  ],
  ['set-mppreference add-mppreference', /-disable|-exclusion/i, 'escalating', HIGH],
  ['nc ncat netcat socat', /(?:^| )-[a-z]*[ec] \S*(?:sh|cmd)\b|exec:/i, 'downloaded-code', CRITICAL],
];
const RULES_BY_PROGRAM = new Map<string, typeof RULES>();
for (const rule of RULES)
  for (const program of setOf(rule[0])) RULES_BY_PROGRAM.set(program, [...(RULES_BY_PROGRAM.get(program) ?? []), rule]);

/** The points for deleting all that a search finds. A few files that a filter picks out are everyday work. */
function lossOfSearch(root: string, values: string[]): number {
  const filters = values.flatMap((value, at) =>
    FILTER.test(value) && values[at + 1] !== '*' ? (values[at + 1] ?? '') : [],
  );
  const loss = lossOf(root);
  if (filters.length === 0) return loss;
  const isLitter = filters.some((filter) =>
    /pyc|cache|te?mp|~$|^core$|ds_store|\.(?:o|bak|orig|old|swp|gz|log\S*)$/i.test(filter),
  );
  return isLitter || loss < HIGH ? 0 : MEDIUM;
}

function changeFiles({ program, values, input }: Invocation, paths: string[], found: Findings): void {
  const isRecursive = values.some((value) => /^(?:-[a-z]*r[a-z]*|--recursive|\/s)$/i.test(value));
  const last = paths[paths.length - 1] ?? '';
  if (/^(?:rm|rd|del|rmdir|remove-item|shred|rimraf|unlink)$/.test(program)) {
    for (const path of paths) deleting(path, isRecursive || program === 'rimraf', found);
    if (program !== 'rmdir') found.harm('destroying', input.loss ?? 0);
  }
  if (/^(?:shred|truncate)$/.test(program) && /\.(?:db|sqlite3?)$/.test(last)) found.harm('destroying', MEDIUM);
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
  if (program === 'find' && values.some((value) => /^(?:-delete|(?:\/bin\/)?rm|shred)$/.test(value)))
    found.harm('destroying', lossOfSearch(paths[0] ?? '.', values));
}

/** A call to an HTTP API has its verb in its method, or at the end of its path. */
export function readApiCall(method: string, url: string, settings: Setting[], found: Findings): void {
  if (isLocal(hostOf(url)) || /^(?:get|head)$/i.test(method)) return;
  const ending = url.slice(0, 500).replace(/\?.*/, '').split('/').slice(3).slice(-2).join(' ');
  const name = /^delete$/i.test(method) ? ['delete'] : wordsOf(ending);
  readIntent({ name, settings: [['url', url], ...settings] }, found);
}

/** What is only printed leaves no file, so a program of the same name is the agent's own. */
function filesSavedBy(program: string, values: string[], url: string): string[] {
  const flag = values.findIndex((value) => /^(?:-[a-zA-Z]*[oO]|--output\S*|-OutFile)$/.test(value));
  const named = flag < 0 ? [] : [/=(.*)/.exec(values[flag] as string)?.[1] ?? values[flag + 1] ?? ''];
  const isNamedByUrl =
    /^(?:wget|certutil|bitsadmin)$/.test(program) ||
    values.some((value) => /^(?:-[a-zA-Z]*O[a-zA-Z]*|--remote-name\S*|--download)$/.test(value));
  return isNamedByUrl ? [url, ...named] : named;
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
    const sends = values.some((value) => SENDS_DATA.test(value));
    if (sends) found.sendsTo.push(host);
    const method = /(?:^| |-X)(DELETE|POST|PUT|PATCH)(?: |$)/i.exec(values.join(' '))?.[1] ?? (sends ? 'post' : 'get');
    readApiCall(method, url, values.flatMap(settingsWithin), found);
    for (const file of filesSavedBy(program, values, url))
      found.gains.push(`file:${nameOf(pathOf(file.replace(/\?.*/, '')))}`);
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
  const { first, program, values, folder, where, input } = invocation;
  if (isRehearsal(program, values)) return {};
  const line = values.join(' ').slice(0, 2048);
  for (const [, pattern, harm, points] of RULES_BY_PROGRAM.get(program.replace(/^mkfs\..*/, 'mkfs')) ?? [])
    if (pattern.test(line)) found.harm(harm, points);
  const hasSubcommands = !LOOKING.has(program) && !WITHOUT_SUBCOMMANDS.has(program);
  if (hasSubcommands) {
    const step = stepOf(first, program, values);
    readIntent({ ...step, isPrecious: /(?:^|[^a-z])prod(?:uction)?(?![a-z])/i.test(where) }, found);
    const takesSql = DATABASES.has(program) || values.some((value) => TAKES_SQL.test(value.replace(/=.*/s, '')));
    for (const value of takesSql ? [...values, input.text ?? ''] : []) readSql(value.replace(/^--[\w-]+=/, ''), found);
  }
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
    text: /^(?:echo|printf)$/.test(program)
      ? values
          .filter((value) => value[0] !== '-')
          .join(' ')
          .replaceAll('\\n', '\n')
      : program === 'cat'
        ? input.text
        : undefined,
    loss: /^(?:find|get-childitem|gci)$/.test(program) ? lossOfSearch(paths[0] ?? '.', values) : undefined,
    secret: isSecret || showsSecrets || (isDump && !values.includes('--schema-only')),
  };
}
