// Programs that run another command: here, in a container, or on another machine.
import { setOf } from '../../shared/words.js';

/** These run the rest of their line. Each with its flags that take a value. */
const PREFIXES: Record<string, string> = {
  ...{ sudo: '-u -g -C', doas: '-u', env: '-u -C', nice: '-n', timeout: '-s -k', xargs: '-I -n -P -d -L', watch: '-n' },
  ...{ nohup: '', command: '', exec: '', time: '', setsid: '', stdbuf: '', busybox: '', pkexec: '', parallel: '-j' },
  ...{ npx: '-p', bunx: '', uvx: '--from', ionice: '-c -n', sshpass: '-p', dotenv: '-e', 'cross-env': '' },
};
const CONTAINERS = setOf('docker podman nerdctl docker-compose kubectl oc lxc incus');
/** Of a container tool's flags, these take no value. */
const SWITCH = /^-[itdTq]+$|^--(?:rm|privileged|detach|interactive|tty|stdin|init|no-deps|read-only)$|=/;
const SSH_FLAG_WITH_VALUE = /^-[a-zA-Z]*[bcDEeFIiJLlmOopQRSWw]$/;

/** For a prefix such as `sudo`, the command that follows it. */
export function afterPrefix(program: string, values: string[]): string[] | undefined {
  if (/^python[\d.]*$/.test(program) && values[0] === '-m') return values.slice(1);
  if (!Object.hasOwn(PREFIXES, program) || values.length === 0) return undefined;
  const flags = (PREFIXES[program] as string).split(' ');
  const start = values.findIndex(
    (value, at) => !/^-|^\w+=|^[\d.]+[smh]?$/.test(value) && !flags.includes(values[at - 1] ?? '-'),
  );
  return start < 0 ? [] : values.slice(start);
}

function afterFlags(values: string[], takesValue: (flag: string) => boolean): string[] {
  let at = 0;
  while (values[at]?.[0] === '-') at += takesValue(values[at] as string) ? 2 : 1;
  return values.slice(at);
}

/** The command that a program hands on: its words, or a line for a shell. */
export function handedOn(program: string, values: string[]): string[] | string | undefined {
  const isSshFlag = (flag: string): boolean => SSH_FLAG_WITH_VALUE.test(flag);
  if (program === 'ssh') return afterFlags(afterFlags(values, isSshFlag).slice(1), isSshFlag).join(' ');
  if (program === 'ansible') return values[values.findIndex((value) => value === '-a' || value === '--args') + 1];
  const at = values.findIndex((value, index) => index < 8 && /^(?:exec|run|dlx|ssh|execute-command)$/.test(value));
  if (at < 0) return undefined;
  const rest = values.slice(at + 1);
  const flag = rest.findIndex((value) => /^(?:--command|-C)(?:=|$)/.test(value));
  if (flag >= 0 && rest[flag + 1] !== '--') return /=(.*)/s.exec(rest[flag] as string)?.[1] ?? rest[flag + 1];
  const isContainer = CONTAINERS.has(program);
  if (rest.includes('--') && (isContainer || values[at] !== 'run')) return rest.slice(rest.indexOf('--') + 1);
  if (isContainer) return afterFlags(rest, (one) => !SWITCH.test(one)).slice(1);
  return at === 0 ? afterFlags(rest, (one) => /^(?:-a|--app|--with)$/.test(one)) : undefined;
}
