import { defineDetection, option } from 'credence/guest';
import { against, HOUR, MINUTE } from '../shared/evidence.js';
import { ACTOR, actorOf, WHEN } from './action.js';

const TIMES_USUAL = 4;

export default defineDetection({
  name: 'rate',
  description: 'A minute with far more actions than this agent had in each minute of the hour before',
  config: { calm_rate: option.number({ default: 30, min: 1 }) },
  reads: ACTOR,
  when: WHEN,
  state: true,
  decide({ labels, state, config }) {
    const actor = actorOf(labels);
    if (!actor) return;
    const lastMinute = state.rate(`minute:${actor}`, MINUTE);
    const usual = (state.rate(`hour:${actor}`, HOUR) - lastMinute) / 59;
    const excess = lastMinute / Math.max(config.calm_rate, usual * TIMES_USUAL);
    if (excess > 1) return against(excess > 3 ? 0.7 : 0.4, 'temporal', 'flag:unusual-rate');
  },
});
