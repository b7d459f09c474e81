import { defineDetection } from 'credence/guest';
import { MINUTE, pastLimit } from '../shared/evidence.js';
import { limitInWindow } from '../shared/options.js';

export default defineDetection({
  name: 'assessment-rate',
  description: 'Many protected actions, such as form posts, from one network',
  config: {
    assessments: limitInWindow(100, 10 * MINUTE),
  },
  counters: ({ assessments: { window } }) => ({ recent: { by: ['network'], window, when: { actions: ['assess'] } } }),
  when: ({ assessments }) => ({ above: { 'count:recent': assessments.limit } }),
  decide: ({ count, config }) =>
    pastLimit(count('recent'), config.assessments.limit, 10, 'assessment-rate', 'too-much-traffic'),
});
