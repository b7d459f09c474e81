import errorBursts from './error-bursts.js';
import lists from './lists.js';
import rateLimit from './rate-limit.js';

export const version = '1.0.0';

export default [rateLimit, ...errorBursts, ...lists];
