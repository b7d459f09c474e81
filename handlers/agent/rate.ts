import { defineDetection, option } from 'credence/guest';
import { against, HOUR, MINUTE, measures } from '../shared/evidence.js';
import { ACTOR, actorOf, WHEN } from './action.js';

const TIMES_USUAL = 4;
/** With more than this in a minute, batches are themselves a loop, and their timestamps are not believed. */
const BELIEVED_BATCHES = 5;

export default defineDetection({
  name: 'rate',
  description: 'A minute with far more actions than this agent had in each minute of the hour before',
  config: { calm_rate: option.number({ default: 30, min: 1 }) },
  reads: [...ACTOR, 'label:agent.batch.pace', 'label:agent.batch.first'],
  when: WHEN,
  state: true,
  decide({ labels, state, config }) {
    const actor = actorOf(labels);
    if (!actor) return;
    const [pace, isFirst] = [Number(labels.get('agent.batch.pace') ?? 0), labels.get('agent.batch.first') === 'true'];
    const isPast = pace > 0 && state.rate(`batches:${actor}`, MINUTE, Number(isFirst)) <= BELIEVED_BATCHES && !isFirst;
    const live = state.rate(`minute:${actor}`, MINUTE, Number(!isPast));
    const lastMinute = Math.max(live, pace);
    const usual = (state.rate(`hour:${actor}`, HOUR, Number(!isPast)) - live) / 59;
    if (lastMinute <= 1) return;
    const excess = lastMinute / Math.max(config.calm_rate, usual * TIMES_USUAL);
    return {
      ...(excess > 1 && against(excess > 3 ? 0.7 : 0.4, 'temporal', 'flag:unusual-rate')),
      labels: measures('agent', { in_a_minute: lastMinute }),
    };
  },
});
