import ipaddr from 'ipaddr.js';

export const LIST_TYPES = [
  'ip_address',
  'domain',
  'email',
  'device',
  'user_agent',
  'device_fingerprint',
  'country',
] as const;
export type ListType = (typeof LIST_TYPES)[number];

/** An entry's one spelling, and its kind: the list's type, with the prefix length for an address. */
export interface Entry {
  kind: string;
  text: string;
}

const SHAPES: Partial<Record<ListType, RegExp>> = {
  domain: /^[^\s@/.]+(?:\.[^\s@/.]+)*$/,
  email: /^[^\s@]+@[^\s@]+$/,
  country: /^[a-z]{2}$/,
};

/** The range of this length that holds an address. Undefined if it is no address, or is too short for the length. */
export function rangeOf(address: string, length?: number): Entry | undefined {
  if (!ipaddr.IPv4.isValidFourPartDecimal(address) && !ipaddr.IPv6.isValid(address)) return undefined;
  const bytes = ipaddr.process(address).toByteArray();
  const bits = length ?? bytes.length * 8;
  if (!(bits <= bytes.length * 8)) return undefined;
  const masked = bytes.map((byte, at) => byte & (0xff00 >> Math.max(0, Math.min(8, bits - at * 8))));
  return { kind: `ip_address/${bits}`, text: `${masked.join('.')}/${bits}` };
}

/** Undefined if the value cannot be on that list. */
export function entryOf(type: ListType, value: string): Entry | undefined {
  const trimmed = value.trim();
  if (type === 'ip_address') {
    const [, address = '', length] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(trimmed) ?? [];
    return rangeOf(address, length === undefined ? undefined : Number(length));
  }
  const shape = SHAPES[type];
  const text = shape ? trimmed.toLowerCase().replace(/^(?:\*\.|@)|\.$/g, '') : trimmed;
  return text && text.length <= 900 && (!shape || shape.test(text)) ? { kind: type, text } : undefined;
}

export const KINDS_KEY = 'list:kinds';

export function keyOf({ kind, text }: Entry): string {
  return `list:${kind.replace(/\/.*/, '')}:${text}`;
}
