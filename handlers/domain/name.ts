import { type Labels, option, type When } from 'credence/guest';
import { toUnicode } from 'punycode/punycode.es6.js';
import { parse } from 'tldts';
import { skeleton } from './skeleton.js';

export const TARGET = ['label:domain.name', 'label:domain.url'] as const;
export const WHEN: When = { present: TARGET, phases: ['decide'] };

/** A host in its parts. For a.b.example.co.uk the site is example.co.uk, its label example and its suffix co.uk. */
export interface Name {
  host: string;
  isAddress: boolean;
  site: string;
  label: string;
  suffix: string;
  subdomain: string;
  /** Whether the suffix is a host's, such as github.io, where anyone can have a name. */
  isHosted: boolean;
  /** Whether it is a brand's own, once that has been asked. */
  isOfficial?: boolean;
}

function unicode(text: string): string {
  if (!text.includes('xn--')) return text;
  try {
    return toUnicode(text);
  } catch {
    return text;
  }
}

export function parseName(text: string): Name {
  const parsed = parse(text.slice(0, 2048).replaceAll('\\', '/').toLowerCase(), {
    allowPrivateDomains: true,
    validateHostname: false,
  });
  const host = parsed.hostname ?? '';
  return {
    host,
    isAddress: parsed.isIp === true || /^(?:0x[0-9a-f]+|\d+)$/.test(host),
    site: parsed.domain ?? host,
    label: unicode(parsed.domainWithoutSuffix ?? ''),
    suffix: parsed.publicSuffix ?? '',
    subdomain: unicode(parsed.subdomain ?? ''),
    isHosted: parsed.isPrivate === true,
  };
}

let last: { text: string; name: Name } | undefined;

/** Each detection asks for the same name in turn. */
export function nameOf(labels: Labels<(typeof TARGET)[number]>): Name {
  const text = labels.get('domain.name') || labels.get('domain.url') || '';
  if (last?.text !== text) last = { text, name: parseName(text) };
  return last.name;
}

const OFTEN_IMITATED = [
  ...['paypal.com', 'google.com', 'microsoft.com', 'apple.com', 'amazon.com', 'facebook.com', 'instagram.com'],
  ...['netflix.com', 'linkedin.com', 'github.com', 'dropbox.com', 'docusign.com', 'coinbase.com', 'whatsapp.com'],
  ...['chase.com', 'wellsfargo.com', 'bankofamerica.com', 'binance.com', 'metamask.io', 'fedex.com', 'usps.com'],
];

/** The config key that several detections share. */
export const BRANDS = { brands: option.list(option.string(), { default: OFTEN_IMITATED }) };

export type Brand = Name & { shape: string };

/** A strength that is enough for a sandbox, and not for a denial. */
export const DOUBTFUL = 0.7;

let parsedBrands: Brand[] | undefined;

export function brandsOf(config: { brands: readonly string[] }): Brand[] {
  parsedBrands ??= config.brands.map((brand, index) => {
    const name = parseName(brand);
    if (!name.label) throw new Error(`config.brands[${index}] must be a domain, such as "example.com"`);
    return { ...name, shape: skeleton(name.label) };
  });
  return parsedBrands;
}

export function pathOf(labels: Labels<'label:domain.url'>): string {
  return /^\w+:\/\/[^/]*([^?#]*)/.exec(labels.get('domain.url') ?? '')?.[1] ?? '';
}

export function isOfficial(name: Name, brands: Name[]): boolean {
  name.isOfficial ??= brands.some((brand) => brand.site === name.site);
  return name.isOfficial;
}
