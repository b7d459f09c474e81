import { defineDetection } from 'credence/guest';
import { against, SUSPECT } from '../shared/evidence.js';

export default defineDetection({
  name: 'leaked-credentials',
  description: 'A user name and password that are on a list of leaks',
  when: { equals: { 'label:auth.leaked': ['true'] } },
  decide: () => against(SUSPECT, 'leaked-credentials'),
});
