import { defineDetection } from 'credence/guest';
import { against } from '../shared/evidence.js';
import { dataOf, parseAction, WHEN } from './action.js';

const SENSITIVITY = new Map(
  Object.entries({ internal: 1.25, pii: 2, legal: 2, pii_sensitive: 2.5, financial: 2.5, health: 2.5, auth: 3 }),
);
const UNVERIFIED_SERVER = 1.5;

export default defineDetection({
  name: 'intrinsic',
  description:
    "An action's own risk: its verb, times the sensitivity of its data and target, times trust in its server",
  reads: ['label:agent.action', 'label:agent.data', 'label:agent.target.sensitivity', 'label:agent.server.verified'],
  when: WHEN,
  decide({ labels }) {
    const { base } = parseAction(labels.get('agent.action') ?? '');
    const data = Math.max(1, ...dataOf(labels).map(({ kind }) => SENSITIVITY.get(kind) ?? 1));
    const target = 1 + Math.max(0, Math.min(4, Number(labels.get('agent.target.sensitivity')) || 0)) / 4;
    const server = labels.get('agent.server.verified') === 'false' ? UNVERIFIED_SERVER : 1;
    return against(Math.min(100, base * data * target * server) / 100, 'intrinsic');
  },
});
