import type { Labels } from 'credence/guest';
import { wordsOf } from '../shared/words.js';
import { listOf } from './action.js';

/** What a field's name gives away, when the caller has not classed it. */
const BY_NAME: [kind: string, names: RegExp][] = [
  [
    'auth',
    /_(?:passw(?:or)?d|secret|api_?key|private_?key|(?:access|auth|refresh|session|api|bearer)_?token|access_key)s?_/,
  ],
  ['pii_sensitive', /_(?:ssn|social_security|passport|national_id|tax_id|drivers?_licen[sc]e|biometrics?)_/],
  ['financial', /_(?:credit_?card|card_?number|cvv|cvc|iban|bank_account|account_number|routing_number)_/],
  ['health', /_(?:diagnos[ie]s|medical|prescriptions?|health_record|patient)_/],
  ['pii', /_(?:e_?mail|phone|date_of_birth|dob|birth_?date|home_address|full_name)_/],
];

export interface Field {
  /** Its words, each between underscores. */
  name: string;
  declared: string;
  /** The declared class, or else the one that its name suggests. */
  kind: string;
}

export const spelled = (name: string): string => `_${wordsOf(name).join('_')}_`;

/** The fields that an action touches: `agent.data` has `field=class` on each line. */
export function dataOf(labels: Labels<'label:agent.data'>): Field[] {
  return listOf(labels.get('agent.data')).map((line) => {
    const [, field = line, given = ''] = /^(.*)=(\w*)$/.exec(line) ?? [];
    const [name, declared] = [spelled(field.slice(-100)), given.toLowerCase().replace('unspecified', '')];
    return { name, declared, kind: declared || (BY_NAME.find(([, names]) => names.test(name))?.[0] ?? '') };
  });
}
