import type { BanListing } from '../../engine/bans.js';
import type { Recorded } from '../../record/record.js';
import type { Ban } from '../../store/bans.js';
import { call, type View } from './api.js';
import { button, type Child, choice, el, field, fill, link, moment, onChange, table, withAttributes } from './dom.js';

export const DURATIONS: [text: string, seconds: string][] = [
  ['an hour', '3600'],
  ['10 minutes', '600'],
  ['a day', '86400'],
  ['a week', '604800'],
];

const OFF = 'Bans are off. Add [bans] to the config. With after = 0, they are made only by hand.';

/** The banned clients. Opened with a verdict's id, its form is filled in for that client. */
export function bansView(): View {
  const [address, reason, seconds] = [
    field({ placeholder: '203.0.113.9' }),
    field({ maxlength: '200' }),
    choice(DURATIONS),
  ];
  const [listing, said] = [
    withAttributes(el('section.card.scroll'), { tabindex: '-1' }),
    withAttributes(el('span.muted'), { role: 'status' }),
  ];
  let source: Recorded | undefined;

  function row(ban: Ban): Child[] {
    const lift = button('button', 'Lift', async () => {
      show(await call('DELETE', `bans/${encodeURIComponent(ban.address)}`));
      listing.focus();
    });
    return [
      el('span.mono', ban.address),
      moment(ban.since),
      moment(ban.until),
      ban.reason,
      el(
        '.row',
        ...ban.verdicts.map((id, at) =>
          withAttributes(link(`#/verdicts/${id}`, at + 1), { 'aria-label': `Verdict ${at + 1}` }),
        ),
      ),
      withAttributes(lift, { 'aria-label': `Lift the ban of ${ban.address}` }),
    ];
  }

  const show = onChange(({ settings, bans, total }: BanListing) => {
    const automatic = settings?.after
      ? `A client is banned for ${settings.seconds} s after ${settings.after} restricted requests in ${settings.window} s.`
      : 'Bans are made only by hand.';
    fill(
      listing,
      el('h2', total === 0 ? 'Nobody is banned' : `Banned clients: ${total.toLocaleString('en')}`),
      el(settings ? 'p.muted' : 'p.error', settings ? automatic : OFF),
      total > 0 && table('table.wide', ['Client', 'Since', 'Until', 'Reason', 'Verdicts', ''], bans.map(row)),
      total > bans.length && el('p.muted', `These ${bans.length} end last. \`credence bans --plain\` lists all.`),
    );
  });

  async function add(): Promise<void> {
    const given = address.value.trim();
    const verdicts = source?.client === given ? [source.id] : [];
    show(
      await call('POST', 'bans', { address: given, seconds: Number(seconds.value), reason: reason.value, verdicts }),
    );
    fill(said, `${given} is banned.`);
  }

  const submit = button('button.primary', 'Ban', add);
  const inputs = el(
    '.fields',
    el('label', 'Address', address),
    el('label', 'For', seconds),
    el('label', 'Reason', reason),
  );
  return {
    element: el('.stack', el('form.card', el('h2', 'Ban a client'), inputs, el('.row', submit, said)), listing),
    refresh: async () => show(await call('GET', 'bans')),
    async open(id) {
      fill(said);
      if (!id) return;
      source = await call<Recorded>('GET', `verdicts/${id}`);
      address.value = source.client ?? '';
      reason.value = (source.tags ?? []).join(', ').slice(0, 200);
      submit.focus();
    },
  };
}
