import { call } from './api.js';
import { button, el, withAttributes } from './dom.js';

/** Uploads a component as the shadow of a plugin. It stays on the page, so that a refresh does not lose the chosen file. */
export function shadowForm(done: () => Promise<unknown>): { element: HTMLElement; offer(refs: string[]): void } {
  const plugin = el<HTMLSelectElement>('select');
  const file = withAttributes(el<HTMLInputElement>('input'), { type: 'file', accept: '.wasm' });
  const upload = (keys: object): Promise<unknown> =>
    call('PUT', `plugins/${plugin.value}/shadow`, file.files?.[0], {
      'content-type': 'application/wasm',
      'credence-keys': encodeURIComponent(JSON.stringify(keys)),
    });
  async function start(): Promise<void> {
    if (!file.files?.length) throw new Error('Choose a component first. `credence build` makes one.');
    await upload({}).catch((error) => {
      const { permissions } = error;
      if (!permissions || !confirm(`Grant these to the shadow?\n\n${JSON.stringify(permissions, undefined, 1)}`))
        throw error;
      return upload({ permissions });
    });
    file.value = '';
    await done();
  }
  return {
    element: el(
      'form.card',
      el('h2', 'Try a new version'),
      el('p.muted', 'A shadow judges the same requests as the live version, and has no say until you promote it.'),
      el('.row', el('label', 'Plugin', plugin), el('label', 'Component', file)),
      el('div', button('button', 'Start shadow', start)),
    ),
    offer(refs) {
      if ([...plugin.options].map(({ value }) => value).join() !== refs.join())
        plugin.replaceChildren(...refs.map((ref) => el('option', ref)));
    },
  };
}
