import { accept, defineDetection, option } from 'credence/guest';
import { against } from '../shared/evidence.js';

// The host does the matching: these are called only for an address within a range.
export default [
  defineDetection({
    name: 'allow-list',
    description: 'Addresses and CIDR ranges that are trusted, whatever else is said of them',
    config: { allow: option.list(option.string()), allow_lists: option.list(option.string()) },
    when: ({ allow, allow_lists }) => [{ within: { ip: allow } }, { listed: { ip: allow_lists } }],
    decide: () => ({ decision: accept(1), tags: ['allow-list'] }),
  }),
  defineDetection({
    name: 'block-list',
    description: 'Addresses and CIDR ranges that are restricted',
    config: { block: option.list(option.string()), block_lists: option.list(option.string()) },
    when: ({ block, block_lists }) => [{ within: { ip: block } }, { listed: { ip: block_lists } }],
    // Short of certainty, so that the allow list can make an exception.
    decide: () => against(0.99, 'restriction', 'list:ip_address'),
  }),
];
