import { defineDetection } from 'credence/guest';
import { against, BLOCK } from '../shared/evidence.js';
import { EFFECTS, effectsOf } from './effects.js';

const STRENGTHS = { 'secret-then-send': BLOCK, 'sensitive-then-send': 0.6, 'download-then-run': 0.5 };

export default defineDetection({
  name: 'sequence',
  description: 'Reading a secret and then sending outside, downloading and then running, or going on after harm',
  reads: EFFECTS,
  when: { contains: ['"sequence"', '"afterHarm"'], in: ['label:agent.effects'] },
  decide({ labels }) {
    const { sequence, afterHarm, base } = effectsOf(labels);
    if (sequence) return against(STRENGTHS[sequence], 'structural', `flag:${sequence}`);
    if (afterHarm && base > 10) return against(0.15, 'temporal', 'flag:after-harm');
  },
});
