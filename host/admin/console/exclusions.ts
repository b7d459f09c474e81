import type { Cure, Offer } from '../../backtest/offer.js';
import type { ExclusionListing } from '../exclusions.js';
import { call, known, type View } from './api.js';
import { badge, button, el, fill, link, onChange } from './dom.js';

const UNTIL_RESTART = 'A restart will undo it. To keep it, add these lines to the config.';
const lasting = (): string =>
  known.status?.persist ? 'It is in the store, and lasts through a restart.' : UNTIL_RESTART;

const FROM_RECORD =
  'The host no longer holds this request, so these were tried only on the places that the record names.';

function cureView(cure: Cure, title: string, isRecommended: boolean): HTMLElement {
  const element = el('.stack');
  const show = (applied: boolean): void => {
    const add = async (): Promise<void> => {
      await call('POST', 'exclusions', { exclusion: cure.exclusion });
      show(true);
    };
    const isWhole = cure.exclusion.some(({ fields }) => !fields);
    fill(
      element,
      el('h3', applied ? 'This exclusion is in force' : title),
      el('pre.mono', cure.toml),
      isWhole && el('p.error', 'A detection did not say where it matched, so this turns it off on that route.'),
      applied
        ? el('p.muted', `${lasting()} `, link('#/exclusions', 'See all exclusions'))
        : el(
            'div',
            button(isRecommended ? 'button.primary' : 'button', isRecommended ? 'Add exclusion' : 'Add this one', add),
          ),
    );
  };
  show(cure.applied);
  return element;
}

function configView({ detection, plugin, keys }: Offer['config'][number]): HTMLElement {
  return el(
    '.stack',
    el('h3', 'Raise a limit'),
    el(
      'p',
      `${detection} goes by what the client did before, and not by this request. Change this in the plugin "${plugin}":`,
    ),
    el('pre.mono', keys.join('\n')),
  );
}

/** For a verdict that was marked wrong: the cure that we recommend, and then the others. */
export async function offerFor(id: string): Promise<HTMLElement> {
  const offer = await call<Offer>('GET', `verdicts/${id}/exclusion`);
  const { reason, wider, config, recommended, tried } = offer;
  const best = recommended === 'wider' ? wider[0] : recommended === 'exclusion' ? offer : undefined;
  const others = reason ? [] : [offer, ...wider].filter((cure) => cure !== best);
  const title = `This exclusion would have let it through${best === offer ? '' : ', and others like it'}`;
  return el(
    '.offer.stack',
    ...config.map(configView),
    reason && el('p.muted', `${reason}.`),
    best && cureView(best, title, true),
    others.length > 0 &&
      el(
        'details.stack',
        el('summary', 'Other exclusions that pass it'),
        ...others.map((cure) => cureView(cure, cure === offer ? 'The narrowest' : 'A wider one', false)),
      ),
    !reason && tried === 'record' && el('p.muted', FROM_RECORD),
  );
}

export function exclusionsView(): View {
  const element = el('.stack');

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

  const show = onChange((listing: ExclusionListing) => {
    const none = 'There are no exclusions. Mark a verdict wrong, and one for it is offered.';
    fill(
      element,
      listing.exclusions.length > 0 ? el('.split.even', ...listing.exclusions.map(card)) : el('p.card', none),
    );
  });

  return { element, refresh: async () => show(await call('GET', 'exclusions')) };
}
