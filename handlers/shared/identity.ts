import type { Labels } from 'credence/guest';

export const USER = ['label:user.id', 'label:user.email'] as const;
export const DEVICE = ['label:device.fingerprint', 'label:device.id'] as const;

/** Longer values are cut, so that no input can make a key that the store refuses. */
const MAX_LENGTH = 200;

export function emailOf(labels: Labels<'label:user.email'>): string | undefined {
  return labels.get('user.email')?.trim().toLowerCase().slice(-MAX_LENGTH) || undefined;
}

export function emailDomainOf(labels: Labels<'label:user.email'>): string | undefined {
  return /@([^@]+?)\.?$/.exec(emailOf(labels) ?? '')?.[1];
}

export function userOf(labels: Labels<(typeof USER)[number]>): string | undefined {
  return labels.get('user.id')?.slice(0, MAX_LENGTH) || emailOf(labels);
}

export function deviceOf(labels: Labels<(typeof DEVICE)[number]>): string | undefined {
  return (labels.get('device.fingerprint') || labels.get('device.id'))?.slice(0, MAX_LENGTH) || undefined;
}

/** The keys `kind:value` for the values that are known. */
export function keysOf(values: Record<string, string | undefined>): string[] {
  const keys: string[] = [];
  for (const kind in values) if (values[kind]) keys.push(`${kind}:${values[kind].slice(0, MAX_LENGTH)}`);
  return keys;
}

/** The inbox that an address leads to: without a +tag, and at Gmail without dots. */
export function inboxOf(email: string): string {
  const at = email.lastIndexOf('@');
  const [local, domain] = [email.slice(0, at).replace(/\+.*/, ''), email.slice(at + 1)];
  return domain === 'gmail.com' || domain === 'googlemail.com'
    ? `${local.replaceAll('.', '')}@gmail.com`
    : `${local}@${domain}`;
}
