import { defineDetection, option } from 'credence/guest';
import { MINUTE, pastLimit } from '../shared/evidence.js';

export default defineDetection({
  name: 'assessment-rate',
  description: 'Many protected actions, such as form posts, from one network',
  config: {
    assessments: option.table({
      limit: option.number({ default: 100, min: 1 }),
      window: option.number({ default: 10 * MINUTE, min: 1 }),
    }),
  },
  counters: ({ assessments: { window } }) => ({ recent: { by: ['network'], window, when: { actions: ['assess'] } } }),
  when: ({ assessments }) => ({ above: { 'count:recent': assessments.limit } }),
  decide: ({ count, config }) =>
    pastLimit(count('recent'), config.assessments.limit, 10, 'assessment-rate', 'too-much-traffic'),
});
