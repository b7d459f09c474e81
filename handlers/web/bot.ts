import { defineDetection, option, restrict } from 'credence/guest';
import { BOT_LITERALS, findBot } from '../shared/agents.js';

/** A user agent is only a claim, so no class is trusted for it, and none is suspected by itself. */
const STRENGTHS = {
  'search-engine': 0,
  'feed-reader': 0,
  'social-preview': 0,
  'http-library': 0,
  monitoring: 0,
  archiver: 0,
  academic: 0,
  advertising: 0.05,
  seo: 0.1,
  'ai-crawler': 0.1,
  'browser-automation': 0.15,
  scanner: 0.15,
};

const strengths = Object.entries(STRENGTHS).map(
  ([kind, value]) => [kind, option.number({ default: value, min: 0, max: 1 })] as const,
);

export default defineDetection({
  name: 'bot',
  description: 'Crawlers and other programs on the crawler-user-agents list, tagged by class',
  config: { bots: option.table(Object.fromEntries(strengths)) },
  reads: ['header:user-agent'],
  when: { in: ['header:user-agent'], contains: BOT_LITERALS },
  init() {
    findBot('curl/8');
  },
  decide({ request, config }) {
    const bot = findBot(request.header('user-agent') ?? '');
    if (!bot) return;
    const evidence = [{ field: 'header:user-agent', excerpt: bot.match }];
    return { decision: restrict(config.bots[bot.kind] ?? 0), tags: ['bot', `bot:${bot.kind}`], evidence };
  },
});
