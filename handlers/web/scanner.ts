import { defineDetection, restrict } from 'credence/guest';
import { ATTACK_TOOLS, attackTool } from '../shared/agents.js';

export default defineDetection({
  name: 'scanner',
  description: 'Attack tools that give their own name as the user agent',
  reads: ['header:user-agent'],
  when: { in: ['header:user-agent'], contains: ATTACK_TOOLS },
  decide({ request }) {
    const tool = attackTool(request.header('user-agent') ?? '');
    const evidence = [{ field: 'header:user-agent', excerpt: tool }];
    if (tool) return { decision: restrict(0.9), tags: ['scanner', `scanner:${/\w+/.exec(tool)?.[0]}`], evidence };
  },
});
