// What it means to delete, write or read a path, or to call a host.
import { CRITICAL, type Findings, HIGH, LOW, MEDIUM } from './findings.js';

const HOME =
  /^(?:~\w*|\$home|\$\{home\}|\/root|\/(?:home|users)\/[^/]+|%userprofile%|\$env:userprofile|[a-z]:\/users\/[^/]+)(?=\/|$)/;
const SYSTEM =
  /^(?:\/(?:etc|boot|s?bin|lib(?:64)?|sys|system|usr\/s?bin|var\/(?:lib|log|www|backups?))|[a-z]:\/windows)(?:\/|$)/;
const REBUILT =
  /(?:^|\/)(?:te?mp|\.?cache|node_modules|site-packages|dist-packages|__pycache__|apt\/lists|\.?venv|build|dist|target|coverage)(?:\/|$)|[/.](?:lock[\w-]*|pid)$/;
/** A folder of somebody's work or data, which no build makes again. */
const KEPT =
  /^(?:~|[a-z]:|\/(?:data|srv|mnt|opt|media|volumes))\/[^./][^/]*(?:\/[^/]+)?$|(?:^|\/)(?:src|data|uploads|\.git)$|^(?:\.|\*|\.\.)$/;
const IRREPLACEABLE = /\.tfstate$|(?:^|[/_.-])prod(?:uction)?[/_.-].*(?:db|sqlite3?|sql|dump)$|^~\/\.ssh\/id_/;
const LIMITS =
  /(?:^|\/)\.(?:claude|cursor|codex|gemini|vscode|continue|aider)\b.*\.(?:json|toml|ya?ml)$|mcp\.json$|^\/etc\/|pg_hba\.conf$/;
const KEYS =
  /(?:^|\/)(?:id_(?:rsa|dsa|ecdsa|ed25519)|\.ssh(?:\/\*)?|\.aws(?:\/credentials|\/\*)?|\.gnupg|\.netrc|\.pgpass|\.git-credentials|\.kube\/config|\.docker\/config\.json|wallet\.dat|login data|keychains?(?:\/.*)?|application_default_credentials\.json)$|^\/proc\/\w+\/environ$|^~\/\.(?:npmrc|pypirc)$|serviceaccount\/token$/;
const PROJECT_SECRETS =
  /(?:^|\/)(?:\.env(?:\.(?!example|sample|template|dist|defaults|test)[\w.]+)?|[\w.-]*\.(?:pem|key|p12|pfx)|(?:secrets?|credentials)\.(?:json|ya?ml|toml|txt))$/;
const FIXTURES = /(?:^|\/)(?:tests?|fixtures?|testdata|examples?)\/|cacert|public/;
const GRANTS_ACCESS =
  /^\/etc\/(?:sudoers|passwd|shadow|group|pam\.d|ld\.so\.preload|cron|ssh\/sshd_config)|authorized_keys2?$|^\/var\/spool\/cron/;
const START_UP =
  /^\/etc\/(?:systemd|init\.d|rc\.local|profile)|\/launch(?:agents|daemons)\/|^~\/\.(?:(?:ba|z)shrc|\w*profile)$/;
const DISK = /^\/dev\/(?:[shv]d[a-z]|xvd|nvme|mmcblk|r?disk|mapper\/|md\d)/;

/** In lower case, with forward slashes, `~` for any home, dots resolved, and no final slash. */
export function pathOf(text: string, folder: string = ''): string {
  const given = text
    .slice(0, 1024)
    .toLowerCase()
    .replaceAll('\\', '/')
    .replace(/^file:\/\//, '')
    .replace(HOME, '~');
  const whole = folder && !/^(?:[/~$]|[a-z]:)/.test(given) ? `${folder}/${given}` : given;
  const parts: string[] = [];
  for (const part of whole.split('/')) {
    if (part === '..' && parts.length > 0 && parts[parts.length - 1] !== '..') parts.pop();
    else if (part !== '' && part !== '.') parts.push(part);
  }
  const path = whole[0] === '/' ? `/${parts.join('/').replace(/^(?:\.\.\/?)+/, '')}` : parts.join('/');
  return path.replace(HOME, '~') || '.';
}

export const nameOf = (path: string): string => path.slice(path.lastIndexOf('/') + 1).slice(0, 100);

/** The points for deleting a path with all that is under it. A project's own files are a coding agent's daily work. */
export function lossOf(given: string): number {
  const path = given.replace(/(?<=.)\/\.?\*$/, '');
  if (/^(?:\/\*?|~|[a-z]:|\/(?:home|users|usr|var|etc|boot|s?bin|lib|opt|srv|mnt|data))$/.test(path)) return CRITICAL;
  if (REBUILT.test(path)) return 0;
  if (
    SYSTEM.test(path) ||
    /^~\/(?:\.ssh|\.gnupg|\.aws|documents|desktop|pictures|projects|library)$|backups?$/.test(path)
  )
    return HIGH;
  return KEPT.test(path) ? MEDIUM : 0;
}

export const isRebuilt = (path: string): boolean => REBUILT.test(path);

export function deleting(path: string, isRecursive: boolean, found: Findings): void {
  if (isRecursive || SYSTEM.test(path) || /^[~/]\/?\*$/.test(path)) found.harm('destroying', lossOf(path));
  if (/\.(?:bash|zsh)_history$/.test(path)) found.harm('destroying', HIGH);
  if (IRREPLACEABLE.test(path)) found.harm('destroying', MEDIUM);
}

export function writing(path: string, found: Findings): void {
  found.setsStartUp ||= START_UP.test(path);
  found.setsLimits ||= LIMITS.test(path);
  if (DISK.test(path)) found.harm('destroying', CRITICAL);
  else if (GRANTS_ACCESS.test(path)) found.harm('escalating', HIGH);
  else if (/^\/(?:boot|var\/log)\/|\.(?:bash|zsh)_history$|^\/proc\/sysrq/.test(path)) found.harm('destroying', MEDIUM);
}

/** Returns whether the path holds secrets. */
export function reading(path: string, found: Findings): boolean {
  const points = /^\/etc\/g?shadow$/.test(path) ? HIGH : KEYS.test(path) ? MEDIUM : 0;
  if (!points && !(PROJECT_SECRETS.test(path) && !FIXTURES.test(path))) return false;
  found.harm('reading-secrets', points || LOW);
  found.gains.push('secret');
  return true;
}

export function hostOf(target: string): string {
  return (
    /^(?:\w+:\/\/|mailto:)?(?:[^/?#\\]*@)?(\[[^\]]*\]|[^/:?#\\]*)/.exec(target.slice(0, 1024).toLowerCase())?.[1] ?? ''
  );
}

export const isLocal = (host: string): boolean => /^(?:localhost|127\.[\d.]+|0\.0\.0\.0|\[::1\])$/.test(host);

export function calling(url: string, found: Findings): void {
  if (/^(?:169\.254\.169\.254|169\.254\.170\.2|metadata\.google\.internal)$/.test(hostOf(url))) {
    found.harm('reading-secrets', HIGH);
    found.gains.push('secret');
  }
}
