import effects from './effects.js';
import intrinsic from './intrinsic.js';
import novelty from './novelty.js';
import policy from './policy.js';
import rate from './rate.js';
import sequence from './sequence.js';

export const version = '1.2.0';

export default [effects, intrinsic, policy, sequence, rate, novelty].flat();
