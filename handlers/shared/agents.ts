import { bots } from '#bot-list';

/** Tools that are made for attacking. The list's own "scanner" class also holds Let's Encrypt and cookie auditors. */
export const ATTACK_TOOLS: string[] = [
  ...['sqlmap', 'nikto', 'nmap scripting engine', 'masscan', 'zgrab', 'wpscan', 'acunetix', 'nessus', 'openvas'],
  ...['dirbuster', 'gobuster', 'feroxbuster', 'fuzz faster u fool', 'wfuzz', 'nuclei - ', 'nuclei/', 'zmeu'],
  ...['havij', 'commix', 'netsparker', 'arachni/', 'w3af', 'l9explore', '(hydra)', 'jaeles'],
];

/** No real user agent is longer, and the rest need not be read. */
const READ_LENGTH = 512;
const KEY_LENGTH = 3;
/** The list has these for their link previews and scripts. After a browser's own words, they mean a person in an app. */
const APPS = / (?:Electron|Viber|WhatsApp)\/\S*/g;

/** For each alternative of a pattern, the longest run of text that every match of it must hold. */
function literalsOf(pattern: string): string[] {
  const flat = pattern
    .replace(/\[([a-z])\1\]/gi, '$1')
    .replace(/\\([^A-Za-z])|\\[A-Za-z][*+?]?|\[[^\]]*\][*+?]?|\([^)]*\)[*+?]?|.[*?]|[.^$+]|(\|)/g, (_, char, bar) =>
      bar ? '\n' : (char ?? '\0'),
    );
  const longest = (branch: string): string => branch.split('\0').reduce((a, b) => (b.length > a.length ? b : a));
  return flat
    .toLowerCase()
    .split('\n')
    .map(longest)
    .filter((literal) => literal.length >= KEY_LENGTH);
}

const byStart = new Map<string, { literal: string; pattern: string; kind: string }[]>();

/** Every user agent that `findBot` knows holds one of these. */
export const BOT_LITERALS: string[] = bots.flatMap(([pattern, kind]) => {
  const literals = literalsOf(pattern);
  for (const literal of literals) {
    const key = literal.slice(0, KEY_LENGTH);
    byStart.set(key, [...(byStart.get(key) ?? []), { literal, pattern, kind }]);
  }
  return literals;
});

export function attackTool(agent: string): string | undefined {
  const lower = agent.slice(0, READ_LENGTH).toLowerCase();
  return ATTACK_TOOLS.find((tool) => lower.includes(tool));
}

/** The class that the crawler-user-agents list gives this user agent, such as `search-engine`, and the text that shows it. */
export function findBot(agent: string): { kind: string; match: string } | undefined {
  const whole = agent.slice(0, READ_LENGTH);
  const start = whole.startsWith('Mozilla/5.0 (') && !whole.includes('compatible') ? whole.replace(APPS, '') : whole;
  const lower = start.toLowerCase();
  for (let at = 0; at + KEY_LENGTH <= lower.length; at++) {
    const candidates = byStart.get(lower.slice(at, at + KEY_LENGTH));
    if (!candidates) continue;
    for (let i = 0; i < candidates.length; i++) {
      const { literal, pattern, kind } = candidates[i] as (typeof candidates)[number];
      const match = lower.startsWith(literal, at) && new RegExp(pattern).exec(start);
      if (match) return { kind, match: match[0] };
    }
  }
  return undefined;
}
