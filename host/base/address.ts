import ipaddr from 'ipaddr.js';

type Parsed = ipaddr.IPv4 | ipaddr.IPv6;

const OCTET = '(?:25[0-5]|2[0-4]\\d|1\\d\\d|[1-9]?\\d)';
const CANONICAL_V4 = new RegExp(`^(?:${OCTET}\\.){3}${OCTET}$`);

function parse(text: string): Parsed | undefined {
  // Zeros in front are padding here. The library would read them as octal.
  if (/^\d{1,3}(?:\.\d{1,3}){3}$/.test(text)) {
    const octets = text.split('.').map(Number);
    return octets.every((octet) => octet < 256) ? new ipaddr.IPv4(octets) : undefined;
  }
  if (!text.includes(':')) return undefined;
  try {
    const address = ipaddr.IPv6.parse(text);
    return address.isIPv4MappedAddress() ? address.toIPv4Address() : address;
  } catch {
    return undefined;
  }
}

function parseLoosely(text: string): Parsed | undefined {
  if (text.length > 100) return undefined;
  const bare = text.trim().replace(/^"(.*)"$/, '$1');
  const host = /^\[(.*)\](?::[\w.-]+)?$/.exec(bare)?.[1] ?? /^([\d.]+):[\w.-]+$/.exec(bare)?.[1] ?? bare;
  return parse(host.replace(/%.*/, ''));
}

/** One spelling for each address: no port, brackets, quotes or zone, IPv4 unmapped, IPv6 as in RFC 5952. */
export function canonicalAddress(text: string): string | undefined {
  if (CANONICAL_V4.test(text)) return text;
  const parsed = parseLoosely(text);
  return parsed instanceof ipaddr.IPv6 ? parsed.toRFC5952String() : parsed?.toString();
}

/** The block that holds a canonical address. A household has one IPv4 address, or a whole IPv6 /64. */
export function networkOf(address: string, v4Bits: 24 | 32 = 32, v6Bits: 48 | 64 = 64): string {
  if (!address.includes(':')) return v4Bits === 32 ? address : address.replace(/\d+$/, '0/24');
  const parts = ipaddr.IPv6.parse(address).parts.fill(0, v6Bits / 16);
  return `${new ipaddr.IPv6(parts).toRFC5952String()}/${v6Bits}`;
}

/** An address in any spelling as 32-bit numbers: one for IPv4, and four for IPv6. */
export function addressWords(text: string): number[] | undefined {
  const address = parseLoosely(text);
  if (!(address instanceof ipaddr.IPv6)) return address && [address.octets.reduce((all, octet) => all * 256 + octet)];
  const { parts } = address;
  return [0, 2, 4, 6].map((at) => (parts[at] as number) * 65_536 + (parts[at + 1] as number));
}

/** An address as a string of bits behind its family's letter, so that a range is a prefix. */
function bitsOf(address: Parsed): string {
  let bits = address instanceof ipaddr.IPv4 ? 'a' : 'b';
  for (const byte of address.toByteArray()) bits += (256 + byte).toString(2).slice(1);
  return bits;
}

/** The bit prefix of an address or CIDR range, or undefined if it is neither. */
export function parseRange(text: string): string | undefined {
  const [, host = '', length] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(text.trim()) ?? [];
  const address = parse(host);
  if (!address) return undefined;
  const bits = bitsOf(address);
  if (length === undefined) return bits;
  const wanted = Number(length) - (address instanceof ipaddr.IPv4 && host.includes(':') ? 96 : 0);
  return wanted >= 0 && wanted < bits.length ? bits.slice(0, wanted + 1) : undefined;
}

/** A test for membership, with one look-up for each distinct prefix length. What is not a range matches nothing. */
export function rangeMatcher(ranges: readonly string[]): (address: string) => boolean {
  const prefixes = new Set(ranges.flatMap((range) => parseRange(range) ?? []));
  const lengths = [...new Set([...prefixes].map((prefix) => prefix.length))];
  // IPv4 comes with nearly every request, and is compared as numbers.
  const v4 = new Set(
    [...prefixes].flatMap((prefix) => (prefix[0] === 'a' ? [Number.parseInt(`1${prefix.slice(1)}`, 2)] : [])),
  );
  return (address) => {
    if (CANONICAL_V4.test(address)) {
      let [marked, octet] = [1, 0];
      for (let at = 0; at <= address.length; at++) {
        const digit = at < address.length ? address.charCodeAt(at) - 48 : -1;
        if (digit < 0) marked = marked * 256 + octet;
        octet = digit < 0 ? 0 : octet * 10 + digit;
      }
      return lengths.some((length) => length <= 33 && v4.has(Math.floor(marked / 2 ** (33 - length))));
    }
    const parsed = prefixes.size > 0 && parse(address);
    const bits = parsed ? bitsOf(parsed) : '';
    return lengths.some((length) => prefixes.has(bits.slice(0, length)));
  };
}
