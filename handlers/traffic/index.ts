import lists from './lists.js';
import notFoundBurst from './not-found-burst.js';
import rateLimit from './rate-limit.js';
import unauthorizedBurst from './unauthorized-burst.js';

export const version = '1.1.0';

export default [rateLimit, unauthorizedBurst, notFoundBurst, ...lists];
