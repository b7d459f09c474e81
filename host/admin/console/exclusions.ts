import type { ExclusionListing, Offer } from '../exclusions.js';
import { call, known, type View } from './api.js';
import { badge, button, el, fill, link } from './dom.js';

const UNTIL_RESTART = 'A restart will undo it. To keep it, add these lines to the config.';
const lasting = (): string =>
  known.status?.persist ? 'It is in the store, and lasts through a restart.' : UNTIL_RESTART;

/** For a verdict that was marked wrong: the narrowest exclusion that would have passed it. */
export async function offerFor(id: string): Promise<HTMLElement> {
  const element = el('.offer.stack');
  const show = ({ exclusion, toml, applied, reason }: Offer): void => {
    if (reason) return void fill(element, el('p.muted', `${reason}.`));
    const add = async (): Promise<void> => {
      await call('POST', 'exclusions', { exclusion });
      show({ exclusion, toml, applied: true });
    };
    const isWhole = exclusion.some(({ fields }) => !fields);
    fill(
      element,
      el('h3', applied ? 'This exclusion is in force' : 'This exclusion would have let it through'),
      el('pre.mono', toml),
      isWhole && el('p.error', 'A detection did not say where it matched, so this turns it off on that route.'),
      applied
        ? el('p.muted', `${lasting()} `, link('#/exclusions', 'See all exclusions'))
        : el('div', button('button.primary', 'Add exclusion', add)),
    );
  };
  show(await call<Offer>('GET', `verdicts/${id}/exclusion`));
  return element;
}

export function exclusionsView(): View {
  const element = el('.stack');
  let shown = '';

  function card({ id, toml, uses, inFiles }: ExclusionListing['exclusions'][number]): HTMLElement {
    return el(
      'section.card',
      el(
        '.row.spread',
        el(
          '.row',
          el('h2.mono', id),
          uses === 0 ? badge('suspected', 'not used since the start') : el('span', 'Uses: ', uses),
        ),
        button('button', 'Remove', async () => show(await call('DELETE', `exclusions/${id}`))),
      ),
      el('pre.mono', toml),
      el(
        'p.muted',
        inFiles
          ? `It is in the config${known.status?.persist ? '' : ', so a restart brings it back if you remove it here'}.`
          : lasting(),
      ),
    );
  }

  function show(listing: ExclusionListing): void {
    // Redrawing the same would take the focus from under the keyboard.
    if (shown === JSON.stringify(listing)) return;
    shown = JSON.stringify(listing);
    const none = 'There are no exclusions. Mark a verdict wrong, and the narrowest one for it is offered.';
    fill(
      element,
      listing.exclusions.length > 0 ? el('.split.even', ...listing.exclusions.map(card)) : el('p.card', none),
    );
  }

  return { element, refresh: async () => show(await call('GET', 'exclusions')) };
}
