import { defineDetection, restrict } from 'credence/guest';

const HOUR = 3600;

/** Asks a service how bad an address is, from 0 to 100, at most once an hour for each. */
export default defineDetection({
  name: 'reputation',
  reads: ['ip'],
  when: { present: ['ip'] },
  state: true,
  http: ['reputation.example'],
  env: ['REPUTATION_KEY'],
  async decide({ request, state, env }) {
    let score = state.get(request.ip);
    if (score === undefined) {
      const url = `https://reputation.example/v1/${encodeURIComponent(request.ip)}`;
      const response = await fetch(url, { headers: { authorization: `Bearer ${env('REPUTATION_KEY')}` } });
      if (!response.ok) throw new Error(`the service answered ${response.status}`);
      score = String((await response.json()).score);
      state.set(request.ip, score, { ttl: HOUR });
    }
    if (Number(score) > 50) return { decision: restrict(Math.min(Number(score), 90) / 100), tags: ['bad-reputation'] };
  },
});
