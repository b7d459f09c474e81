import { defineDetection } from 'credence/guest';
import { against } from '../shared/evidence.js';
import { skeleton } from './look-alike.js';
import { BRANDS, brandsOf, isOfficial, type Name, nameOf, TARGET, WHEN } from './name.js';

const BAIT = /log-?in|sign-?in|secur|verif|account|support|update|billing|wallet|unlock|recover|confirm|password/;

function strengthFor(brand: Name, name: Name, userinfo: string): number {
  const pieces = (text: string): string[] => text.split(/[.-]/).map(skeleton);
  const isBaited = BAIT.test(`${name.subdomain}.${name.label}`);
  if (`.${name.subdomain}.`.includes(`.${brand.site}.`) || userinfo.includes(brand.site)) return 0.92;
  // A vendor may well have a subdomain or a tool named for the brand that it serves.
  if (
    [...pieces(name.subdomain), ...(name.label === brand.label ? [] : pieces(name.label))].includes(
      skeleton(brand.label),
    )
  ) {
    return isBaited ? 0.9 : 0.5;
  }
  // support.applebees.com is no imitation, and applesupport.com is.
  if (name.label !== brand.label) return name.label.startsWith(brand.label) && BAIT.test(name.label) ? 0.9 : 0;
  // A brand usually owns its name under each country's ending.
  return !name.isHosted && /^(?:\w+\.)?(?!tk|ml|ga|cf|gq)[a-z]{2}$/.test(name.suffix) ? 0 : 0.5;
}

export default defineDetection({
  name: 'brand-misuse',
  description: "A brand's name in the subdomain, name or user part of a URL that is not the brand's",
  config: BRANDS,
  reads: TARGET,
  when: WHEN,
  decide({ labels, config }) {
    const [name, brands] = [nameOf(labels), brandsOf(config)];
    if (isOfficial(name, brands)) return;
    const userinfo = /^\w+:\/\/([^/?#\\]*)@/.exec(labels.get('domain.url') ?? '')?.[1]?.toLowerCase() ?? '';
    const strength = Math.max(0, ...brands.map((brand) => strengthFor(brand, name, userinfo)));
    if (strength) return against(strength, 'threat', 'trust', 'reason:brand-mismatch');
  },
});
