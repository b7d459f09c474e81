import { defineDetection, option, restrict } from 'credence/guest';

const crawler = option.table({
  /** Text in its user agent, in any case. */
  agent: option.string(),
  /** The refs of the `[[list]]` tables that hold its owner's ranges. */
  lists: option.list(option.string()),
  strength: option.number({ default: 0.5, min: 0, max: 1 }),
});

export default defineDetection({
  name: 'crawler',
  description: "Crawlers that are in their owners' ranges, and programs that only use their names",
  config: { crawlers: option.list(crawler) },
  reads: ({ crawlers }) => [
    'ip',
    'header:user-agent',
    ...crawlers.flatMap(({ lists }) => lists.map((ref) => `list:${ref}` as const)),
  ],
  when({ crawlers }) {
    const named = { in: ['header:user-agent'], contains: crawlers.map(({ agent }) => agent), present: ['ip'] } as const;
    // The second adds no call. It has the host refuse a config in which a list is missing or holds no addresses.
    return [named, { ...named, listed: { ip: crawlers.flatMap(({ lists }) => lists) } }];
  },
  decide({ request, lists, config }) {
    const agent = request.header('user-agent')?.toLowerCase() ?? '';
    const claimed = config.crawlers.filter((one) => agent.includes(one.agent.toLowerCase()));
    if (claimed.length === 0 || !request.ip) return;
    const refs = claimed.flatMap((one) => one.lists);
    const absent = refs.find((ref) => !lists.size(ref));
    if (absent !== undefined) throw new Error(`the list "${absent}" is empty. Check its source`);
    // It gets no trust, since anyone can have a real crawler fetch an attack.
    if (refs.some((ref) => lists.find(ref, request.ip))) return { tags: ['crawler:verified'] };
    const evidence = [{ field: 'header:user-agent', excerpt: claimed[0]?.agent }];
    return {
      decision: restrict(Math.max(0, ...claimed.map((one) => one.strength))),
      tags: ['crawler:impostor'],
      evidence,
    };
  },
});
