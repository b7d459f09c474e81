import { call, keepToken, known, SignedOut, type View } from './api.js';
import { bansView } from './bans.js';
import { button, el, fill, showProblem, withAttributes } from './dom.js';
import { exclusionsView } from './exclusions.js';
import { hostsView, showTrouble } from './hosts.js';
import { pluginsView } from './plugins.js';
import { rulesView } from './rules.js';
import { trafficView } from './traffic.js';
import { tryView } from './try.js';

const REFRESH_MS = 2000;

const main = document.querySelector('main') as HTMLElement;
const traffic = trafficView();
const views = new Map([
  ['rules', rulesView()],
  ['bans', bansView()],
  ['plugins', pluginsView()],
  ['exclusions', exclusionsView()],
  ['hosts', hostsView()],
  ['try', tryView()],
]);
let current: View | undefined;
let isFailing = false;

function signIn(message: string): void {
  const input = withAttributes(el<HTMLInputElement>('input'), { type: 'password', autocomplete: 'off' });
  const enter = async (): Promise<void> => {
    keepToken(input.value);
    await navigate();
  };
  current = undefined;
  const help =
    'It is admin.token in the config, CREDENCE_ADMIN_TOKEN, or else the file admin.token in the store folder.';
  fill(
    main,
    el(
      'form.card.narrow',
      el('label', 'Admin token', input),
      el(message ? 'p.error' : 'p.muted', message || help),
      el('div', button('button.primary', 'Sign in', enter)),
    ),
  );
  input.focus();
}

async function refresh(): Promise<void> {
  try {
    if (!current) return;
    known.status = await call('GET', 'status');
    showTrouble();
    await current?.refresh?.();
    // A refused action's message stays until the next action. Only a refresh's own is taken down here.
    if (isFailing) showProblem();
    isFailing = false;
  } catch (error) {
    if (error instanceof SignedOut) return void signIn(error.message);
    isFailing = true;
    showProblem(error);
  }
}

async function navigate(): Promise<void> {
  // The fragment never reaches a server, and is taken out of the address bar and the history at once.
  const token = new URLSearchParams(location.hash.slice(1)).get('token');
  if (token) {
    keepToken(token);
    history.replaceState(null, '', '#/');
  }
  const [, page = '', id = ''] = location.hash.split('/');
  const view = views.get(page) ?? traffic;
  for (const tab of document.querySelectorAll('nav a')) {
    if (tab.getAttribute('href') === `#/${view === traffic ? '' : page}`) tab.setAttribute('aria-current', 'page');
    else tab.removeAttribute('aria-current');
  }
  const isNew = view !== current;
  current = view;
  if (isNew) fill(main, view.element);
  await Promise.all([view.open?.(encodeURIComponent(id)).catch(showProblem), isNew && refresh()]);
}

addEventListener('hashchange', navigate);
await navigate();
for (;;) {
  await new Promise((resolve) => setTimeout(resolve, REFRESH_MS));
  if (!document.hidden) await refresh();
}
