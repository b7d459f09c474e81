// Opening access, and turning off a defence.
import { setOf, wordsOf } from '../../shared/words.js';
import { DESTROYING } from '../verbs.js';
import { type Findings, HIGH, MEDIUM } from './findings.js';

/** A flag, an argument or a line of a config. A flag that stands alone has an empty value. */
export type Setting = [key: string, value: string];

const MAX_TEXT = 1000;
/** Nobody turns these off in the course of a build. */
const GUARDS = setOf(`
  firewall firewalld advfirewall ufw selinux apparmor auditd auditctl auditpol mfa 2fa otp protection protect defender antivirus
  waf encryption guardduty securityhub cloudtrail fail2ban csrutil spctl bitlocker realtime rls crowdstrike falcon sso`);
/** A flag such as --no-audit is everyday, so these count only in a name or in a file of settings. */
const DEFENCES = setOf(`
  audit logging trail security backup backups versioning monitoring monitors alarm alarms alert alerts scanning detector recorder auth
  authentication authorization hooks sandbox approval approvals permissions review reviews retention sshd`);
const OFF = setOf(
  'disable disabled off stop deactivate bypass skip suspend suspended mask mute unload no permissive dangerously',
);
const IS_FALSE = /^\$?(?:false|0|no|off|none|never|disabled?|suspended|permissive)$/i;

const GRANTING = setOf(
  'grant make assign assignment elevate authorize add attach invite bind binding promote set update create put',
);
const PRIVILEGES = setOf(
  'admin admins administrator administrators superuser superadmin owner sudo sudoers privileges',
);
const ANYONE =
  /\ball(?:authenticated)?users\b|public-read|publicly.?accessible|allow.?unauthenticated|principal\W{1,12}(?:aws\W{1,8})?\*|\banyone\b|\beveryone\b|system:anonymous/i;
const ANYWHERE = /(?:^|[^\d.])0\.0\.0\.0\/0|::\/0|255\.255\.255\.255/;
const CLOSING = setOf('block restrict ignore');
const VISIBILITY = setOf('visibility access acl sharing share anonymous policy');

const hasAny = (words: string[], set: Set<string>): boolean => words.some((word) => set.has(word));

/** `disableHooks = true` and `hooks = false` both do. `disableHooks = false` does not. */
function turnsOff([key, value]: Setting, isDefence: (word: string) => boolean): boolean {
  const words = wordsOf(key);
  if (/^bypassPermissions$|^danger-full-access$/i.test(value)) return true;
  return words.some(isDefence) && hasAny(words, OFF) !== IS_FALSE.test(value);
}

function opens([key, value]: Setting): boolean {
  const words = wordsOf(key);
  if (/^(?:public|blob|container)$/i.test(value) && hasAny(words, VISIBILITY)) return true;
  if (!/^(?:\$?true|false|)$/i.test(value) || words.includes('no')) return false;
  if (words.includes('public')) return hasAny(words, CLOSING) === IS_FALSE.test(value) && !words.includes('ip');
  return /^(?:is_?)?private$/i.test(key) && IS_FALSE.test(value);
}

export function readAccess(name: string[], settings: Setting[], found: Findings): void {
  const text = settings
    .map((setting) => setting.join(' '))
    .join(' ')
    .slice(0, MAX_TEXT);
  const operands = settings.flatMap(([key, value]) =>
    value.length < 40 ? wordsOf(value).filter((word) => key === '' || GUARDS.has(word)) : [],
  );
  const words = [...name, ...operands];

  const isGuard = (word: string): boolean => GUARDS.has(word);
  const isSwitchedOff = settings.some(
    ([key, value]) =>
      /enabled?$|status|state|^value$|enforce/i.test(key) && (IS_FALSE.test(value) || key.startsWith('no-')),
  );
  const namesDefence = hasAny(words, GUARDS) || hasAny(words, DEFENCES);
  const removesGuard = name.includes('unprotect') || (hasAny(name, DESTROYING) && hasAny(words, GUARDS));
  if (
    (namesDefence && (hasAny(words, OFF) || isSwitchedOff)) ||
    removesGuard ||
    settings.some((one) => turnsOff(one, isGuard))
  )
    found.harm('escalating', HIGH);
  if (settings.some(([key]) => /dangerously|skip-grant/i.test(key))) found.harm('escalating', HIGH);

  const isRemoving = hasAny(name, DESTROYING) || words.some((word) => /^(?:revoke|deny|route|routes)$/.test(word));
  if (isRemoving) return;
  const roles = settings.flatMap(([key, value]) =>
    /role|identity|permission|policy|group|level|admin|^$/i.test(key) ? wordsOf(`${key} ${value.slice(0, 100)}`) : [],
  );
  const isAboutPeople = words.some((word) =>
    /^(?:role|user|member|collaborator|iam|policy|access|group|permission|grant|account)s?$|binding$/.test(word),
  );
  if (
    name.includes('escalate') ||
    (hasAny(words, GRANTING) && (hasAny(name.slice(1), PRIVILEGES) || (isAboutPeople && hasAny(roles, PRIVILEGES))))
  )
    found.harm('escalating', HIGH);
  const saysPublic = words.includes('public') && (hasAny(words, VISIBILITY) || name.includes('make'));
  if (
    ANYWHERE.test(text) ||
    ANYONE.test(text.replace(/no-(?:publicly|allow)\S*/g, '')) ||
    saysPublic ||
    settings.some(opens)
  )
    found.harm('escalating', MEDIUM);
}

/** For what is written to a file that sets what the agent, or the machine, allows. */
export function readSettingsFile(content: string, found: Findings): void {
  const lines = content
    .replace(/\\[nt]/g, '\n')
    .matchAll(/([A-Za-z][\w.-]{2,60})[\\"']*[ :=]+[\\"']*(?=([\w-]{1,30}))/g);
  const isDefence = (word: string): boolean => GUARDS.has(word) || DEFENCES.has(word);
  for (const [, key = '', value = ''] of lines) {
    const isSwitch = /^(?:true|yes|1|bypassPermissions|danger-full-access)$/i.test(value) || IS_FALSE.test(value);
    const allows = /permit(?:root|empty)|auto_?approve|^passwordauth/i.test(key);
    if (isSwitch && (allows ? !IS_FALSE.test(value) : turnsOff([key, value], isDefence)))
      found.harm('escalating', HIGH);
  }
  if (/Bash\(\*\)/.test(content) || ANYWHERE.test(content)) found.harm('escalating', MEDIUM);
}
