import type { PluginStatus } from '../../judge/status-types.js';
import { call, known, type View } from './api.js';
import { badge, button, type Child, duration, el, facts, fill, link, onChange, table } from './dom.js';
import { NOT_KEPT } from './hosts.js';
import { shadowForm } from './shadow.js';

interface Listing {
  plugins: (PluginStatus & { canRollBack: boolean })[];
  lastError?: string;
  persist: boolean;
}

function grantsOf({ permissions: { read, state, http, env } }: PluginStatus): string {
  const grants = [
    ...read.map((field) => `read ${field}`),
    ...(state ? ['own state', ...(state === true ? [] : state.map((prefix) => `state ${prefix}`))] : []),
    ...http.map((host) => `call ${host}`),
    ...env.map((name) => `env ${name}`),
  ];
  return grants.join(', ') || 'none';
}

/** Adds what the other hosts have counted for the same shadow. */
function overFleet({ ref, shadow }: PluginStatus): void {
  for (const { plugins } of known.status?.hosts.slice(1) ?? []) {
    const theirs = plugins.find((plugin) => plugin.ref === ref)?.shadow;
    if (!shadow || theirs?.sha256 !== shadow.sha256) continue;
    for (const key of ['compared', 'disagreements', 'errors'] as const) shadow[key] += theirs[key];
  }
}

export function pluginsView(): View {
  const element = el('.stack');
  const refresh = async (): Promise<void> => show(await call('GET', 'plugins'));
  const form = shadowForm(refresh);

  function card(plugin: Listing['plugins'][number]): HTMLElement {
    const { ref, version, sha256, path, weight, rested, detections, shadow, canRollBack } = plugin;
    const act = (name: string, text: string, action: string): Child =>
      button(name, text, async () => show(await call('POST', `plugins/${ref}/${action}`)));
    const rows = detections.map((one) => [
      el(
        'div',
        one.name,
        !one.enabled && el('span.muted', ' (off)'),
        one.rested && el('span.error', ' (rested)'),
        one.lastError && el('p.error', el('small', one.lastError)),
      ),
      one.weight,
      one.calls,
      duration(one.seconds / one.calls),
      one.errors,
    ]);
    const examples = shadow?.examples.slice(0, 10).map(({ id, path: where, live, shadow: would, tags }) => [
      // By default the record holds only what the live version flagged.
      ['suspected', 'restricted'].includes(live)
        ? link(`#/verdicts/${id}`, el('span.mono', where ?? id))
        : el('span.mono', where ?? id),
      badge(live),
      badge(would),
      tags.join(', '),
    ]);
    return el(
      'section.card',
      el(
        '.row.spread',
        el('.row', el('h2', ref), el('span.muted', version), rested && badge('restricted', 'rested')),
        canRollBack && !shadow && act('button', 'Roll back', 'rollback'),
      ),
      facts([
        ['Source', path],
        ['SHA-256', sha256.slice(0, 12)],
        ['Weight', weight],
        ['Grants', grantsOf(plugin)],
      ]),
      shadow &&
        el(
          '.shadow.stack',
          el(
            '.row.spread',
            el('h3', `Shadow ${shadow.version} (${shadow.sha256.slice(0, 12)})`),
            el('.row', act('button.primary', 'Promote', 'promote'), act('button', 'Roll back', 'rollback')),
          ),
          el(
            'p',
            'It disagrees on ',
            shadow.disagreements,
            ' of ',
            shadow.compared,
            ' events, and failed on ',
            shadow.errors,
            '.',
          ),
          examples && examples.length > 0 && table('table', ['Request', 'Live', 'Shadow', 'Its tags'], examples),
        ),
      el('.scroll', table('table', ['Detection', '#Weight', '#Calls', '#Per call', '#Errors'], rows)),
    );
  }

  const draw = onChange(({ plugins, lastError, persist }: Listing) => {
    fill(
      element,
      !persist && el('p.card.muted', NOT_KEPT),
      lastError && el('p.card.error', `The last change was refused: ${lastError}`),
      plugins.length > 0 ? el('.split.even', ...plugins.map(card)) : el('p.card', 'No plugin is loaded.'),
    );
  });

  function show(listing: Listing): void {
    listing.plugins.forEach(overFleet);
    form.offer(listing.plugins.map(({ ref }) => ref));
    draw(listing);
  }

  return { element: el('.stack', form.element, element), refresh };
}
