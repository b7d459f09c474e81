import { defineDetection, option, restrict } from 'credence/guest';

const WINDOW = 600;

export default defineDetection({
  name: 'code-guessing',
  config: { limit: option.number({ default: 5, min: 1 }) },
  reads: ['ip', 'status'],
  when: { present: ['ip'] },
  state: true,
  decide({ request, state, config }) {
    const misses = state.rate(`misses:${request.ip}`, WINDOW, 0);
    if (misses >= config.limit) return { decision: restrict(0.9), tags: ['code-guessing'] };
  },
  feedback({ request, response, state }) {
    if (response.status === 404) state.rate(`misses:${request.ip}`, WINDOW, 1);
  },
});
