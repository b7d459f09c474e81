import intrinsic from './intrinsic.js';
import novelty from './novelty.js';
import policy from './policy.js';
import rate from './rate.js';
import sequence from './sequence.js';

export const version = '1.0.0';

export default [intrinsic, policy, sequence, rate, novelty].flat();
