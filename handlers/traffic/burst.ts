import { option } from 'credence/guest';
import { MINUTE } from '../shared/evidence.js';

/** The config of a detection that counts a status as the origin answers, and votes on the client's later requests. */
export const burstOptions = (limit: number) => ({
  limit: option.number({ default: limit, min: 0 }),
  window: option.number({ default: MINUTE, min: 1 }),
});
