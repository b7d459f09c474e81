import { defineDetection } from 'credence/guest';
import { attackTool, findBot } from '../shared/agents.js';
import { against, BLOCK, SUSPECT } from '../shared/evidence.js';
import { ATTEMPTS } from './actions.js';

/** What phone apps send unless their makers set something else. */
const APP_LIBRARY = /^okhttp\/|CFNetwork\/|^Dalvik\//i;

export default defineDetection({
  name: 'bot-detection',
  description: 'Programs that sign in, sign up or pay, by user agent or by the label bot.score',
  reads: ['header:user-agent', 'label:bot.score'],
  when: { actions: ATTEMPTS },
  decide({ request, labels }) {
    const agent = request.header('user-agent') ?? '';
    const given = Number(labels.get('bot.score') ?? 0);
    const score = given > 1 ? given / 100 : given;
    const kind = attackTool(agent) ? 'attack-tool' : !APP_LIBRARY.test(agent) && findBot(agent)?.kind;
    const vote = (strength: number, why: string) => against(strength, 'bot-detection', 'automation', `bot:${why}`);
    if (score >= 0.9) return vote(BLOCK, 'score');
    // A script may be the user's own, so it is challenged. A crawler has no account.
    if (kind) return vote(kind === 'http-library' ? SUSPECT : BLOCK, kind);
    if (score >= 0.7) return vote(SUSPECT, 'score');
  },
});
