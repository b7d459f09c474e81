import { defineDetection } from 'credence/guest';
import { disposableEmailBlocklistSet } from 'disposable-email-domains-js';
import { against, SUSPECT } from '../shared/evidence.js';
import { emailDomainOf } from '../shared/identity.js';

const DISPOSABLE = disposableEmailBlocklistSet();

export function isDisposable(domain: string): boolean {
  const parts = domain.split('.');
  return parts.some((_, at) => DISPOSABLE.has(parts.slice(at).join('.')));
}

export default defineDetection({
  name: 'disposable-email',
  description: 'A sign-up or payment with an address at a throwaway mail service',
  reads: ['label:user.email'],
  when: { actions: ['sign-up', 'payment'] },
  decide({ labels }) {
    if (isDisposable(emailDomainOf(labels) ?? '')) return against(SUSPECT, 'disposable-email', 'list:domain');
  },
});
