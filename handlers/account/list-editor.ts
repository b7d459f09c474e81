import { defineDetection } from 'credence/guest';
import { entryOf, KINDS_KEY, keyOf, LIST_TYPES } from './list-entries.js';

export default defineDetection({
  name: 'list-editor',
  description: 'Carries out the events list-add and list-remove, and answers in the label list.result',
  reads: ['action', 'label:list.type', 'label:list.action', 'label:list.entry'],
  when: { actions: ['list-add', 'list-remove'] },
  state: ['list:'],
  enrich({ request, labels, state }) {
    const type = LIST_TYPES.find((name) => name === labels.get('list.type'));
    const action = labels.get('list.action');
    const entry = type && entryOf(type, labels.get('list.entry') ?? '');
    const answer = (result: string) => ({ labels: { 'list.result': result } });
    if (!entry || (action !== 'allow' && action !== 'block')) return answer('invalid');
    if (request.action === 'list-remove') return answer(state.remove(keyOf(entry), action) ? 'changed' : 'unchanged');
    state.add(KINDS_KEY, entry.kind);
    return answer(state.add(keyOf(entry), action) ? 'changed' : 'unchanged');
  },
});
