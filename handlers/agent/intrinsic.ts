import { defineDetection } from 'credence/guest';
import { against, measures } from '../shared/evidence.js';
import { WHEN } from './action.js';
import { dataOf } from './data.js';
import { CRITICAL } from './effects/findings.js';
import { EFFECTS, effectsOf } from './effects.js';

const SENSITIVITY = new Map(
  Object.entries({ internal: 1.25, pii: 2, legal: 2, pii_sensitive: 2.5, financial: 2.5, health: 2.5, auth: 3 }),
);
/** The rules that commonly govern each class of data. Whether one applies to you is for your counsel. */
const RULES_FOR = new Map(
  Object.entries({
    pii: ['GDPR Art. 5', 'CCPA 1798.100'],
    pii_sensitive: ['GDPR Art. 9', 'GDPR Art. 32', 'CCPA 1798.121'],
    financial: ['PCI DSS Req. 3', 'GLBA 501(b)'],
    health: ['HIPAA 164.312', 'GDPR Art. 9'],
    auth: ['SOC 2 CC6.1', 'PCI DSS Req. 8'],
    legal: ['SOC 2 C1.1'],
  }),
);
const UNVERIFIED_SERVER = 1.5;

export default defineDetection({
  name: 'intrinsic',
  description:
    "An action's own risk: its verb, times the sensitivity of its data and target, times trust in its server",
  reads: [...EFFECTS, 'label:agent.data', 'label:agent.target.sensitivity', 'label:agent.server.verified'],
  when: WHEN,
  decide({ labels }) {
    const { base, harms } = effectsOf(labels);
    const fields = dataOf(labels);
    const data = Math.max(1, ...fields.map(({ declared }) => SENSITIVITY.get(declared) ?? 1));
    // Whatever the caller says of its target, the whole machine is the most that there is to lose.
    const level = Object.values(harms).includes(CRITICAL) ? 4 : Number(labels.get('agent.target.sensitivity')) || 0;
    const target = 1 + Math.max(0, Math.min(4, level)) / 4;
    const server = labels.get('agent.server.verified') === 'false' ? UNVERIFIED_SERVER : 1;
    const references = new Set(fields.flatMap(({ kind }) => RULES_FOR.get(kind) ?? []));
    const vote = against(
      Math.min(100, base * data * target * server) / 100,
      'intrinsic',
      ...[...references].map((name) => `compliance:${name}`),
    );
    return { ...vote, labels: measures('agent', { action: labels.get('agent.action') }) };
  },
});
