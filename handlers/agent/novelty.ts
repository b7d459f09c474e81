import { defineDetection, option } from 'credence/guest';
import { against, DAY } from '../shared/evidence.js';
import { ACTOR, actorOf, parseAction, WHEN } from './action.js';

const KEPT = 30 * DAY;

export default defineDetection({
  name: 'novelty',
  description: 'An action that an agent with some history has not taken in 30 days',
  config: { settled_after: option.number({ default: 20, min: 1 }) },
  reads: [...ACTOR, 'label:agent.action'],
  when: WHEN,
  state: true,
  decide({ labels, state, config }) {
    const actor = actorOf(labels);
    if (!actor) return;
    const { text, base } = parseAction(labels.get('agent.action') ?? '');
    const isNew = state.rate(`did:${actor} ${text.slice(0, 200)}`, KEPT) === 1;
    const isSettled = state.rate(`actions:${actor}`, KEPT) > config.settled_after;
    if (isNew && isSettled) return against(base >= 25 ? 0.35 : 0.15, 'temporal', 'flag:novel-action');
  },
});
