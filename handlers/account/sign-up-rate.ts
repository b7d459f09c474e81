import { defineDetection, option } from 'credence/guest';
import providers from 'email-providers/all.json' with { type: 'json' };
import { HOUR, pastLimit } from '../shared/evidence.js';
import { emailDomainOf } from '../shared/identity.js';
import { isDisposable } from './disposable-email.js';

/** In `exempt`, this stands for the domains that many unrelated people share. */
const MAIL_PROVIDERS = 'mail-providers';
/** One string takes a fraction of the memory of a set, and sign-ups are few. */
const PROVIDERS = ` ${providers.join(' ')} privaterelay.appleid.com `;

const window = option.number({ default: HOUR, min: 1 });

export default [
  defineDetection({
    name: 'ip-sign-up-rate',
    description: 'Many sign-ups from one network',
    config: { ip_sign_ups: option.table({ limit: option.number({ default: 5, min: 1 }), window }) },
    counters: (config) => ({
      sign_ups: { by: ['network'], window: config.ip_sign_ups.window, when: { actions: ['sign-up'] } },
    }),
    when: (config) => ({ above: { 'count:sign_ups': config.ip_sign_ups.limit } }),
    decide: ({ count, config }) =>
      pastLimit(count('sign_ups'), config.ip_sign_ups.limit, 3, 'ip-sign-up-rate', 'too-much-traffic'),
  }),
  defineDetection({
    name: 'domain-sign-up-rate',
    description: 'Many sign-ups with addresses at one domain',
    config: {
      domain_sign_ups: option.table({
        limit: option.number({ default: 20, min: 1 }),
        window,
        exempt: option.list(option.string(), { default: [MAIL_PROVIDERS] }),
      }),
    },
    reads: ['label:user.email'],
    when: { actions: ['sign-up'] },
    state: true,
    decide({ labels, state, config: { domain_sign_ups: own } }) {
      const domain = emailDomainOf(labels);
      if (!domain || own.exempt.includes(domain)) return;
      if (own.exempt.includes(MAIL_PROVIDERS) && PROVIDERS.includes(` ${domain} `) && !isDisposable(domain)) return;
      // A company that is being onboarded looks the same for a while, so it takes a lot to be restricted.
      return pastLimit(state.rate(`sign-ups:${domain}`, own.window), own.limit, 5, 'domain-sign-up-rate');
    },
  }),
];
