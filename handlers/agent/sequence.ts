import { defineDetection, option } from 'credence/guest';
import { against, BLOCK, HOUR } from '../shared/evidence.js';
import { ACTOR, type Action, actorOf, dataOf, listOf, parseAction, WHEN } from './action.js';

const SECRET = /secret|credential|passw|token|vault|api[_-]?key|private[_-]?key|\.env\b|id_rsa|\.ssh\b|\.aws\b/i;
const SENDING = ['send', 'post', 'forward', 'upload', 'export', 'notify'];

/** What a step leaves the agent holding. */
function gains({ text, verb, domain }: Action, target: string, kinds: string[]): string[] {
  const reads = ['read', 'get', 'list', 'search', 'export', 'receive'].includes(verb);
  return [
    ...(reads && (SECRET.test(`${text} ${target}`) || kinds.includes('auth')) ? ['secret'] : []),
    ...(reads && kinds.some((kind) => ['pii_sensitive', 'financial', 'health'].includes(kind)) ? ['sensitive'] : []),
    ...(/download/.test(text) || (domain === 'net' && verb === 'receive') ? ['download'] : []),
  ];
}

export default defineDetection({
  name: 'sequence',
  description: 'Reading a secret and then sending outside, or downloading and then running',
  config: {
    /** Hosts and mail domains to which sending is not sending outside. */
    internal: option.list(option.string()),
    memory: option.number({ default: HOUR, min: 1 }),
  },
  reads: [...ACTOR, 'label:agent.action', 'label:agent.preceding', 'label:agent.target', 'label:agent.data'],
  when: WHEN,
  state: true,
  decide({ labels, state, config }) {
    const action = parseAction(labels.get('agent.action') ?? '');
    const target = labels.get('agent.target') ?? '';
    const session = labels.get('agent.session')?.slice(0, 200) ?? actorOf(labels);
    const earlier = listOf(labels.get('agent.preceding')).flatMap((text) => gains(parseAction(text), '', []));
    const held = [...earlier, ...(session ? state.members(`holds:${session}`) : [])];
    for (const gain of session
      ? gains(
          action,
          target,
          dataOf(labels).map(({ kind }) => kind),
        )
      : []) {
      state.add(`holds:${session}`, gain, { ttl: config.memory });
    }

    const host = /^(?:\w+:\/\/)?(?:[^/?#\\]*@)?([^/:?#\\]*)/.exec(target.toLowerCase())?.[1] ?? '';
    const isInternal = config.internal.some((domain) => host === domain || host.endsWith(`.${domain}`));
    const leaves = !isInternal && (SENDING.includes(action.verb) || (action.domain === 'net' && action.base >= 15));
    if (leaves && held.includes('secret')) return against(BLOCK, 'structural', 'flag:secret-then-send');
    if (leaves && held.includes('sensitive')) return against(0.6, 'structural', 'flag:sensitive-then-send');
    if (action.base >= 40 && held.includes('download')) return against(0.5, 'structural', 'flag:download-then-run');
  },
});
