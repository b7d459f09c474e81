import { defineDetection, option } from 'credence/guest';
import { attackTool, findBot } from '../shared/agents.js';
import { against, BLOCK, SUSPECT } from '../shared/evidence.js';
import { ATTEMPTS } from './actions.js';

/** What phone apps send unless their makers set something else. */
const APP_LIBRARY = /^okhttp\/|CFNetwork\/|^Dalvik\//i;

/** The list also has words that phones and in-app browsers send. After a browser's own, only these make a program. */
const SAYS_PROGRAM =
  /compatible|https?:|@|bot|crawl|spider|headless|phantom|selenium|puppeteer|playwright|cypress|lighthouse|scan|monitor|preview/i;

function botKind(agent: string): string | undefined {
  if (attackTool(agent)) return 'attack-tool';
  const isBrowser = agent.startsWith('Mozilla/5.0 (') && !SAYS_PROGRAM.test(agent.replace(/cubot/gi, ''));
  return isBrowser || APP_LIBRARY.test(agent) ? undefined : findBot(agent)?.kind;
}

export default defineDetection({
  name: 'bot-detection',
  description: 'Programs that sign in, sign up or pay, by user agent or by the label bot.score',
  config: { bot_score_scale: option.number({ default: 1, min: 1 }) },
  reads: ['header:user-agent', 'label:bot.score'],
  when: { actions: ATTEMPTS },
  decide({ request, labels, config }) {
    const score = Number(labels.get('bot.score') ?? 0) / config.bot_score_scale;
    const kind = botKind(request.header('user-agent') ?? '');
    const vote = (strength: number, why: string) => against(strength, 'bot-detection', 'automation', `bot:${why}`);
    if (score >= 0.9) return vote(BLOCK, 'score');
    // A script may be the user's own, so it is challenged. A crawler has no account.
    if (kind) return vote(kind === 'http-library' ? SUSPECT : BLOCK, kind);
    if (score >= 0.7) return vote(SUSPECT, 'score');
  },
});
