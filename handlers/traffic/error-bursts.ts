import { type Detection, defineDetection, option, type When } from 'credence/guest';
import { MINUTE, pastLimit } from '../shared/evidence.js';

/** A page with broken images is the site's fault, not the visitor's. */
const ASSETS = [
  '.png',
  '.jpg',
  '.jpeg',
  '.gif',
  '.svg',
  '.webp',
  '.avif',
  '.ico',
  '.css',
  '.map',
  '.woff',
  '.ttf',
  '/image',
  '/img/',
];

/** Counts a status as the origin answers, and votes on the client's later requests. */
function burst(name: string, key: string, limit: number, when: When): Detection {
  const shape = option.table({
    limit: option.number({ default: limit, min: 0 }),
    window: option.number({ default: MINUTE, min: 1 }),
  });
  const own = (config: Record<string, ReturnType<typeof shape.parse>>) => config[key] as ReturnType<typeof shape.parse>;
  return defineDetection({
    name,
    description: `Bursts of ${when.statuses} answers to one client`,
    config: { [key]: shape },
    counters: (config) => ({ errors: { by: ['network'], window: own(config).window, phase: 'decideResponse', when } }),
    when: (config) => ({ above: { 'count:errors': own(config).limit } }),
    decide: ({ count, config }) => pastLimit(count('errors'), own(config).limit, 2, name),
  });
}

export default [
  burst('unauthorized-burst', 'unauthorized', 20, { statuses: [401] }),
  burst('not-found-burst', 'not_found', 30, { statuses: [404], lacks: { path: ASSETS } }),
];
