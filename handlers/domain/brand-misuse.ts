import { type Context, defineDetection, type Labels } from 'credence/guest';
import { against } from '../shared/evidence.js';
import { BRANDS, type Brand, brandsOf, DOUBTFUL, isOfficial, type Name, nameOf, TARGET, WHEN } from './name.js';
import { skeleton } from './skeleton.js';
import { BRAND_RANK, isBrand, isUsersContent, POPULAR, type Popular, rankOf, rankOfSite } from './standing.js';

const BAIT = /log-?in|sign-?in|secur|verif|account|billing|wallet|unlock|recover|confirm|password/;
/** Many honest names have these beside a word that is also someone's brand. */
const MILD_BAIT = new RegExp(`${BAIT.source}|support|update`);
const MAX_PIECES = 6;

const piecesOf = (text: string): string[] => text.split(/[.-]/);

const userinfoOf = (labels: Labels<'label:domain.url'>): string =>
  /^\w+:\/\/([^/?#\\]*)@/.exec(labels.get('domain.url') ?? '')?.[1]?.toLowerCase() ?? '';

function strengthFor(
  brand: Brand,
  name: Name,
  shapes: { subdomain: string[]; label: string[] },
  userinfo: string,
): number {
  if (`.${name.subdomain}.`.includes(`.${brand.site}.`) || userinfo.includes(brand.site)) return 0.92;
  // A vendor may well have a subdomain or a tool named for the brand that it serves.
  if (shapes.subdomain.includes(brand.shape)) return MILD_BAIT.test(`${name.subdomain}.${name.label}`) ? 0.9 : 0.5;
  if (name.label !== brand.label && shapes.label.includes(brand.shape))
    return MILD_BAIT.test(name.label) ? 0.9 : BAIT.test(name.subdomain) ? DOUBTFUL : 0.5;
  // support.applebees.com is no imitation, and applesupport.com is.
  if (name.label !== brand.label) return name.label.startsWith(brand.label) && MILD_BAIT.test(name.label) ? 0.9 : 0;
  // A brand usually owns its name under each country's ending.
  return !name.isHosted && /^(?:\w+\.)?(?!tk|ml|ga|cf|gq)[a-z]{2}$/.test(name.suffix) ? 0 : 0.5;
}

/** Whether a whole leading name stands in it, as in `bank.com.evil.example`. */
function holdsPopularSite(text: string, lists: Popular): boolean {
  if (!text.includes('.')) return false;
  const pairs = [...text.matchAll(/(?<![\w-])(?=([\w-]{4,}\.(?:(?:com?|org)\.[a-z]{2}|com|org|net)(?![\w-])))/g)];
  return pairs.slice(0, MAX_PIECES).some(([, site]) => (rankOfSite(site as string, lists) ?? Infinity) <= BRAND_RANK);
}

type Reads = (typeof TARGET)[number] | typeof POPULAR;

/** How far a name trades on a brand that is not its own. A listed site's own label never does. */
export function misuseOf({
  labels,
  lists,
  config,
}: Pick<Context<Reads, { brands: readonly string[] }>, 'labels' | 'lists' | 'config'>): {
  strength: number;
  isListed: boolean;
} {
  const [given, brands] = [nameOf(labels), brandsOf(config)];
  const standing = rankOf(given, lists);
  const isListed = standing !== undefined && !isUsersContent(given, '');
  const userinfo = userinfoOf(labels);
  const name = { ...given, label: standing ? '' : given.label, subdomain: standing?.isExact ? '' : given.subdomain };
  if (isOfficial(given, brands) || !(name.label || name.subdomain || userinfo)) return { strength: 0, isListed };
  const shapes = { subdomain: piecesOf(name.subdomain).map(skeleton), label: piecesOf(name.label).map(skeleton) };
  const everything = `${name.subdomain} ${name.label} ${userinfo} ${shapes.subdomain} ${shapes.label}`;
  const named = brands.filter((brand) => everything.includes(brand.label) || everything.includes(brand.shape));
  const strength = Math.max(0, ...named.map((brand) => strengthFor(brand, name, shapes, userinfo)));
  if (isListed) return { strength: strength >= 0.9 ? DOUBTFUL : 0, isListed };
  if (holdsPopularSite(`${name.subdomain} ${userinfo}`, lists))
    return { strength: Math.max(strength, DOUBTFUL), isListed };
  const whole = `${name.subdomain}.${name.label}`;
  if (strength >= DOUBTFUL || !BAIT.test(whole)) return { strength, isListed };
  const baits = piecesOf(name.label).filter((piece) => BAIT.test(piece));
  // In login.shop.example the bait is the site's own business.
  const others = [...piecesOf(name.subdomain), ...(baits.length > 0 || name.isHosted ? piecesOf(name.label) : [])]
    .map((piece) => piece.replace(new RegExp(`(?:${BAIT.source}).*`), ''))
    .filter((piece) => !/^(?:|mail|online|portal|auth|shop|live|office)$/.test(piece));
  const borrows = baits.length > 1 || others.slice(0, MAX_PIECES).some((piece) => isBrand(piece, lists));
  return { strength: borrows ? DOUBTFUL : strength, isListed };
}

export default defineDetection({
  name: 'brand-misuse',
  description: "A brand's name in the subdomain, name or user part of a URL that is not the brand's",
  config: BRANDS,
  reads: [...TARGET, POPULAR],
  when: WHEN,
  decide(context) {
    const { strength, isListed } = misuseOf(context);
    // A listed site keeps its trust, so that the two are in conflict.
    const axes = ['threat', ...(isListed ? [] : ['trust']), ...(strength === DOUBTFUL ? ['deviation'] : [])];
    const about = userinfoOf(context.labels) ? ['url'] : [];
    if (strength) return against(strength, ...axes, 'reason:brand-mismatch', ...about);
  },
});
