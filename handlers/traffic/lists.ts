import { accept, defineDetection, option } from 'credence/guest';
import { against } from '../shared/evidence.js';

// The host does the matching: these are called only for an address within a range.
export default [
  defineDetection({
    name: 'allow-list',
    description: 'Addresses and CIDR ranges that are trusted, whatever else is said of them',
    config: { allow: option.list(option.string()) },
    when: ({ allow }) => ({ within: { ip: allow } }),
    decide: () => ({ decision: accept(1), tags: ['allow-list'] }),
  }),
  defineDetection({
    name: 'block-list',
    description: 'Addresses and CIDR ranges that are restricted',
    config: { block: option.list(option.string()) },
    when: ({ block }) => ({ within: { ip: block } }),
    // Short of certainty, so that the allow list can make an exception.
    decide: () => against(0.99, 'restriction', 'list:ip_address'),
  }),
];
