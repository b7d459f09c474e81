import type { Recorded } from '../../record/record.js';
import { call, type View } from './api.js';
import { button, el, fill, keepingFocus, link, moment, showProblem, withAttributes } from './dom.js';
import { offerFor } from './exclusions.js';
import { type Focus, historyView } from './history.js';
import { liveView } from './live.js';
import { verdictDetails, verdictTable } from './verdict.js';

const PAGE = 15;

type Page = { records: Recorded[]; next?: string };

/** Live figures, recent verdicts, and the one that is open. */
export function trafficView(): View {
  const live = liveView();
  const search = withAttributes(el<HTMLInputElement>('input'), {
    type: 'search',
    placeholder: 'Id, client, tag, detection or /path',
    'aria-label': 'Search verdicts',
  });
  const history = historyView(look);
  const list = el('.stack');
  const heading = withAttributes(el('h2'), { tabindex: '-1' });
  const toNow = button('button', 'Back to now', () => look({ text: search.value }));
  let until: Focus['until'];
  const details = withAttributes(el('section.card'), { tabindex: '-1' });
  let page: Page = { records: [] };
  let opened = '';
  let paged = false;
  let asked = 0;

  function showList(): void {
    const element = verdictTable(page.records);
    for (const [at, row] of [...(element.tBodies[0]?.rows ?? [])].entries()) {
      withAttributes(row, { 'aria-selected': page.records[at]?.id === opened }).addEventListener('click', () =>
        row.querySelector('a')?.click(),
      );
    }
    const empty = search.value
      ? 'Nothing matches.'
      : 'Nothing is recorded yet. By default, only what is suspected or restricted is.';
    fill(
      list,
      page.records.length > 0 ? element : el('p.muted', empty),
      page.next !== undefined &&
        el(
          'div',
          button('button', 'Older', () => load(page.next)),
        ),
    );
  }

  async function load(before?: string): Promise<void> {
    const turn = ++asked;
    fill(heading, until ? `Verdicts before ${moment(until.time)}` : 'Recent verdicts');
    toNow.hidden = !until;
    const query = new URLSearchParams({ q: search.value, limit: `${PAGE}`, before: before ?? until?.before ?? 'g' });
    const found = await call<Page>('GET', `verdicts?${query}`);
    if (turn !== asked) return;
    const next = { ...found, records: [...(before ? page.records : []), ...found.records] };
    // Redrawing the same rows would take the focus from under the keyboard.
    const isSame = list.hasChildNodes() && next.records.length > 0 && JSON.stringify(next) === JSON.stringify(page);
    page = next;
    paged = before !== undefined;
    if (!isSame) showList();
  }

  async function look(focus: Focus): Promise<void> {
    search.value = focus.text;
    until = focus.until;
    await load();
    heading.focus();
  }

  async function showDetails(recorded: Recorded): Promise<void> {
    const offer = recorded.feedback.review?.value === 'wrong' && (await offerFor(recorded.id));
    if (recorded.id !== opened) return;
    const marks = ['right', 'wrong'].map((review) => {
      const mark = async (): Promise<void> =>
        showDetails(await call('PUT', `verdicts/${recorded.id}/review`, { review }));
      return withAttributes(button('button', review === 'right' ? 'Right' : 'Wrong', mark), {
        'data-key': review,
        'aria-pressed': recorded.feedback.review?.value === review,
      });
    });
    const responses = [
      recorded.client !== undefined && link(`#/bans/${recorded.id}`, 'Ban this client'),
      link(`#/rules/${recorded.id}`, 'Write a rule'),
    ];
    details.className = 'card opened';
    keepingFocus(details, () => fill(details, ...verdictDetails(recorded, [...responses, ...marks], offer)));
  }

  search.addEventListener('input', () => load().catch(showProblem));
  toNow.hidden = true;
  return {
    element: el(
      '.stack',
      live.element,
      history.element,
      el('.split', el('section.card', el('.row.spread', el('.row', heading, toNow), search), list), details),
    ),
    // A search reads far into the record, and older pages would jump, so neither is repeated.
    refresh: () => Promise.all([live.refresh(), history.refresh(), !paged && !until && !search.value && load()]),
    async open(id) {
      opened = id;
      details.className = 'card hint';
      fill(details, el('p.muted', 'Choose a verdict to see its votes.'));
      if (list.hasChildNodes()) showList();
      if (!id) return;
      await call<Recorded>('GET', `verdicts/${id}`).then(showDetails, (error) => {
        details.className = 'card opened';
        fill(details, el('p.error', error.message));
      });
      details.focus({ preventScroll: true });
      details.scrollIntoView({ block: 'nearest' });
    },
  };
}
