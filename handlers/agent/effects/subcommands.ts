// Reads the command line of any program, known to us or not, as a name and its settings.
import { setOf, wordsOf } from '../../shared/words.js';
import type { Setting } from './access.js';
import { isVerb, type Step } from './intent.js';

const MAX_SUBCOMMANDS = 6;
const MAX_VALUES = 60;
const SUBCOMMAND = /^[A-Za-z][\w:-]*$/;
/** What follows one of these is a name that someone chose, such as a branch's. */
const MAKING = setOf('install add new commit checkout clone test build grep exec init generate search');
/** To these, removing is the end of installing. */
const INSTALLERS = setOf(`
  npm pnpm yarn bun pip pip3 pipx uv poetry conda mamba cargo gem bundle composer go brew apt apt-get dpkg dnf yum apk pacman snap
  nvm pyenv rustup dotnet flutter choco winget docker podman docker-compose kind minikube vagrant adb coverage`);
const UNINSTALLING = setOf('remove rm uninstall purge del erase prune');
const REHEARSING = /^(?:--?(?:help|dry-?run(?:=(?!false|none).*)?|whatif|pretend|noop|simulate|preview)|\/\?)$/i;

/** Whether it only prints its help, or what it would do. */
export function isRehearsal(program: string, values: string[]): boolean {
  const own = values.includes('--') ? values.slice(0, values.indexOf('--')) : values;
  const isShortHelp = own[own.length - 1] === (program === 'aws' ? 'help' : '-h') && program !== 'shutdown';
  const isShortDryRun = /^(?:git|rsync|make)$/.test(program) && own.some((value) => /^-[a-z]*n[a-z]*$/.test(value));
  return program !== 'find' && (isShortHelp || isShortDryRun || own.some((value) => REHEARSING.test(value)));
}

/** `a=1,b=2` and `{"a":1}` hold settings of their own. */
export function settingsWithin(text: string): Setting[] {
  const pairs = /[=:]/.test(text)
    ? text.slice(0, 1000).matchAll(/([A-Za-z][\w.-]*)"?(?:=|": ?|:(?=true|false))"?([^,&"{}[\]]*)/g)
    : [];
  return Array.from(pairs, ([, key = '', value = '']) => [key, value.trim()]);
}

/** `first` is the program as it was typed, since `Remove-AzVM` has its words in its capitals. */
export function stepOf(first: string, program: string, values: string[]): Step {
  const own = first
    .replace(/^.*[/\\]|\.\w+$/g, '')
    .replace(/^(drop|del)(db|user|group)$|^(user|group|[lp]v|vg)(del|remove)$/, '$1$3 $2$4');
  const name = wordsOf(own).map((word) => (/^(?:[lp]v|vg)$/.test(word) ? 'volume' : word));
  const settings: Setting[] = [];
  let [isNamed, subcommands] = [name.some(isVerb), 0];
  for (let at = 0; at < Math.min(values.length, MAX_VALUES); at++) {
    const value = values[at] as string;
    const [, key, attached] = /^--?([A-Za-z][\w.-]*)(?:[=:](.*))?$/s.exec(value) ?? [];
    if (key) {
      const next = values[at + 1] ?? '-';
      // We cannot know which flags take a value. Before the first subcommand, a verb is taken for that subcommand.
      const takesNext =
        attached === undefined && next[0] !== '-' && (subcommands > 0 || isNamed || !wordsOf(next).some(isVerb));
      const given = attached ?? (takesNext ? (values[++at] as string) : '');
      if (!/^(?:m|message|title|body|description|comment|notes?)$/.test(key))
        settings.push([key, given], ...settingsWithin(given));
    } else if (!isNamed && SUBCOMMAND.test(value) && subcommands++ < MAX_SUBCOMMANDS) {
      const words = wordsOf(value);
      const isUninstalling = INSTALLERS.has(program) && UNINSTALLING.has(value) && !name.includes('volume');
      name.push(...(isUninstalling ? ['package'] : []), ...words);
      isNamed =
        words.some(isVerb) || MAKING.has(words[0] ?? '') || (value === 'run' && /^(?:docker|podman)/.test(program));
      // A search service has subcommands of its own.
      if (value === 'search' && !INSTALLERS.has(program)) isNamed = false;
    } else {
      isNamed ||= value === '--';
      settings.push(['', value], ...settingsWithin(value));
    }
  }
  return { name, settings, isCommand: true, isInstaller: INSTALLERS.has(program) };
}
