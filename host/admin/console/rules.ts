import type { RuleTrial } from '../../backtest/rule-trial.js';
import type { Recorded } from '../../record/record.js';
import type { RuleListing } from '../rules.js';
import { call, type View } from './api.js';
import { DURATIONS } from './bans.js';
import {
  badge,
  button,
  type Child,
  choice,
  el,
  field,
  fill,
  keepingFocus,
  moment,
  onChange,
  table,
  withAttributes,
} from './dom.js';
import { verdictTable } from './verdict.js';

const VOTES: [text: string, vote: string][] = [
  ['restricted', '{"restrict":0.9}'],
  ['suspected', '{"restrict":0.4}'],
  ['accepted', '{"accept":0.9}'],
];
const HELP =
  'CEL, over method, host, path, ip, headers, query, labels and body, with inRange(ip, "10.0.0.0/8") and listed(text, "ref").';

function decoded(path: string): string {
  try {
    return decodeURIComponent(path);
  } catch {
    return path;
  }
}

function trialView({ read, since, matched, clients, examples, lacks, acceptedShare }: RuleTrial): Child[] {
  const total = Object.values(matched).reduce((sum, count) => sum + count, 0);
  const kept = acceptedShare > 0 ? `${acceptedShare * 100}% of` : 'no';
  return [
    el(
      'h3',
      'It would have matched ',
      total,
      ' of the last ',
      read,
      ' recorded requests',
      since !== undefined && `, since ${moment(since)}`,
    ),
    total > 0 &&
      el(
        '.row',
        ...Object.entries(matched).map(([outcome, count]) => badge(outcome, `${count} ${outcome}`)),
        el('span.muted', 'Clients: ', clients),
      ),
    lacks.length > 0 &&
      el('p.error', `The record does not hold ${lacks.join(', ')}. So the rule may match more, or less, than this.`),
    acceptedShare < 1 &&
      el(
        'p.muted',
        `The record keeps ${kept} accepted requests (record.sample), so it may not show whom the rule would harm.`,
      ),
    total > 0 && verdictTable(examples),
  ];
}

/** The rules, and a form that tries a new one on the record before it adds it. Opened with a verdict's id, it starts from that. */
export function rulesView(): View {
  const [name, vote, seconds] = [
    field({ placeholder: 'old-admin' }),
    choice(VOTES),
    choice([...DURATIONS, ['ever', '']]),
  ];
  const when = withAttributes(el<HTMLTextAreaElement>('textarea'), {
    rows: '2',
    spellcheck: 'false',
    placeholder: 'path.startsWith("/admin")',
  });
  const [listing, result] = [
    withAttributes(el('section.card.scroll'), { tabindex: '-1' }),
    withAttributes(el('.stack'), { role: 'status' }),
  ];
  const rule = (): object => ({
    when: when.value,
    ...JSON.parse(vote.value),
    seconds: Number(seconds.value) || undefined,
  });

  function row(one: RuleListing['rules'][number]): Child[] {
    const remove = button('button', 'Remove', async () => {
      show(await call('DELETE', `rules/${one.name}`));
      listing.focus();
    });
    return [
      el('b', one.name),
      el('span.mono', one.when),
      one.restrict ? `restrict ${one.restrict}` : `accept ${one.accept}`,
      one.isExpired ? badge('suspected', 'expired') : one.expires ? moment(one.expires) : 'never',
      one.isAdded ? 'a call' : 'the files',
      one.matches,
      withAttributes(remove, { 'aria-label': `Remove the rule ${one.name}`, 'data-key': one.name }),
    ];
  }

  const show = onChange(({ rules, persist }: RuleListing) =>
    keepingFocus(listing, () =>
      fill(
        listing,
        el('h2', rules.length > 0 ? 'Rules' : 'There are no rules'),
        !persist &&
          el('p.muted', 'A change here reaches one host, and a restart will undo it. Set admin.persist = true.'),
        rules.length > 0 &&
          table('table.wide', ['Name', 'When', 'Vote', 'Expires', 'From', '#Matches here', ''], rules.map(row)),
      ),
    ),
  );

  const fail = (error: Error): void => fill(result, el('p.error', error.message));
  const add = button('button.primary', 'Add rule', () =>
    call<RuleListing>('POST', 'rules', { name: name.value.trim(), ...rule() }).then((added) => {
      show(added);
      fill(result, el('p', `The rule "${name.value.trim()}" is in force.`));
    }, fail),
  );
  const preview = button('button', 'Preview', async () => {
    const tried = when.value;
    await call<RuleTrial>('POST', 'rules/try', rule()).then((trial) => {
      fill(result, ...trialView(trial));
      add.hidden = when.value !== tried;
    }, fail);
  });
  function forget(): void {
    add.hidden = true;
    fill(result);
  }
  when.addEventListener('input', forget);
  forget();

  const form = el(
    'form.card',
    el('h2', 'Add a rule'),
    el('label', 'When', when),
    el('small.muted', HELP),
    el('.fields', el('label', 'Name', name), el('label', 'Such a request is', vote), el('label', 'For', seconds)),
    el('.row', preview, add),
    result,
  );
  return {
    element: el('.stack', form, listing),
    refresh: async () => show(await call('GET', 'rules')),
    async open(id) {
      if (!id) return;
      const { path, client = '' } = await call<Recorded>('GET', `verdicts/${id}`);
      when.value = path === undefined ? `ip == ${JSON.stringify(client)}` : `path == ${JSON.stringify(decoded(path))}`;
      name.value = `block-${
        (path ?? client)
          .match(/[a-z\d]+/gi)
          ?.join('-')
          .slice(0, 40) ?? 'root'
      }`;
      forget();
      when.focus();
    },
  };
}
