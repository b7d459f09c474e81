import type { Lists } from 'credence/guest';
import { setOf } from '../shared/words.js';
import type { Name } from './name.js';
import { TOP_SITES } from './top-sites.js';

export const POPULAR = 'list:popular' as const;
export type Popular = Lists<typeof POPULAR>;

/** A list with no ranks is taken for one of well-known sites. */
const UNRANKED = 10_000;
/** Names up to this rank are brands that others may imitate. */
export const BRAND_RANK = 10_000;
const BUNDLED = new Map(TOP_SITES.map((site, at) => [site, at + 1]));

/** Hosts under which anyone can have a name or a path, and that the Public Suffix List does not mark. */
const USERS_NAMES = setOf(`
  wordpress.com weebly.com tumblr.com medium.com substack.com livejournal.com jimdofree.com mystrikingly.com webnode.page
  over-blog.com fc2.com narod.ru sharepoint.com zendesk.com typeform.com squarespace.com godaddysites.com sourceforge.net
  googleusercontent.com githubusercontent.com dropboxusercontent.com amazonaws.com windows.net azurefd.net akamaihd.net
  000webhostapp.com list-manage.com onelink.me sakura.ne.jp itch.io neocities.org`);
const USERS_PATHS = setOf(`
  github.com gitlab.com bitbucket.org codeberg.org huggingface.co sourceforge.net dropbox.com mediafire.com 4shared.com
  mega.nz sendspace.com box.com wetransfer.com archive.org pastebin.com telegra.ph t.me linktr.ee mailchi.mp forms.gle
  notion.so scribd.com issuu.com yadi.sk imgur.com unpkg.com jsdelivr.net discordapp.com discord.gg 1drv.ms
  bit.ly t.co goo.gl tinyurl.com cutt.ly ow.ly is.gd rb.gy rebrand.ly amzn.to wa.me`);
const USERS_PARTS = /^(?:sites|docs|drive|script|forms|gist|raw|dl|storage|onedrive)(?:\.|$)/;
const HAS_USERS_PARTS = setOf('google googleapis github dropbox office live');

/** The rank of a host or of its nearest listed parent, which is never above its site: github.io lends nothing. */
export function rankOf(
  { host, site }: Pick<Name, 'host' | 'site'>,
  lists: Popular,
): { rank: number; isExact: boolean } | undefined {
  const entry = lists.find('popular', host);
  if (entry && entry.text.length >= site.length) return { rank: entry.rank ?? UNRANKED, isExact: entry.text === host };
  for (let name = host; name.length >= site.length && name; name = name.slice(name.indexOf('.') + 1 || name.length)) {
    const rank = BUNDLED.get(name);
    if (rank) return { rank, isExact: name === host };
  }
  return undefined;
}

/** The rank of exactly this name. */
export function rankOfSite(site: string, lists: Popular): number | undefined {
  const entry = lists.find('popular', site);
  return entry?.text === site ? (entry.rank ?? UNRANKED) : BUNDLED.get(site);
}

/** Whether LABEL.com is a leading name. */
export function isBrand(label: string, lists: Popular): boolean {
  return (rankOfSite(`${label}.com`, lists) ?? Infinity) <= BRAND_RANK && /^[a-z\d-]{4,}$/.test(label);
}

/** Without a list we do not know a name's honest neighbours, and a shorter one has too many. */
export const SHORTEST_FOR_SLIPS = 6;

interface Ranked {
  label: string;
  rank: number;
}

/** In a label that is long enough, one slip leaves the first two letters or the last two as they were. */
const endsOf = (label: string, suffix: string): string[] => [
  `${label.slice(0, 2)}*.${suffix}`,
  `*${label.slice(-2)}.${suffix}`,
];

const BUNDLED_BY_END = new Map<string, Ranked[]>();
for (const [site, rank] of BUNDLED) {
  const [label, suffix] = site.split(/\.(.*)/) as [string, string];
  for (const end of label.length >= SHORTEST_FOR_SLIPS ? endsOf(label, suffix) : [])
    BUNDLED_BY_END.set(end, [...(BUNDLED_BY_END.get(end) ?? []), { label, rank }]);
}

/** Popular labels under this suffix that may be one slip from this one. */
export function popularNear(label: string, suffix: string, lists: Popular): Ranked[] {
  const found = endsOf(label, suffix).flatMap((end) => BUNDLED_BY_END.get(end) ?? []);
  const entry = lists.near('popular', `${label}.${suffix}`);
  if (entry) found.push({ label: entry.text.slice(0, -suffix.length - 1), rank: entry.rank ?? UNRANKED });
  return found;
}

/** Whether a stranger may have put what is at this name and path. */
export function isUsersContent({ site, label, subdomain }: Name, path: string): boolean {
  const isFront = subdomain === '' || subdomain === 'www';
  if (USERS_PATHS.has(site) && path.length > 1 && !/^\/(?:log-?in|sign-?(?:in|up)|pricing|about)\/?$/.test(path))
    return true;
  return (USERS_NAMES.has(site) && !isFront) || (HAS_USERS_PARTS.has(label) && USERS_PARTS.test(subdomain));
}
