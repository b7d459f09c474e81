export type Child = Node | string | number | false | undefined;

/** Makes an element from `tag.class.class`. Text is only ever added as text, so no request can bring markup. */
export function el<T extends HTMLElement = HTMLElement>(name: string, ...children: Child[]): T {
  const [tag, ...classes] = name.split('.');
  const element = document.createElement(tag || 'div');
  element.classList.add(...classes);
  fill(element, ...children);
  return element as T;
}

export function fill(element: Element, ...children: Child[]): void {
  element.replaceChildren(
    ...children.flatMap((child) =>
      child === false || child === undefined ? [] : [typeof child === 'number' ? child.toLocaleString('en') : child],
    ),
  );
}

export function withAttributes<T extends Element>(element: T, attributes: Record<string, string | boolean>): T {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  return element;
}

export function sized(element: HTMLElement, property: 'width' | 'height' | 'left', share: number): HTMLElement {
  element.style[property] = `${100 * share}%`;
  return element;
}

export const link = (href: string, ...children: Child[]): HTMLElement => withAttributes(el('a', ...children), { href });
export const badge = (outcome: string, text: string = outcome): HTMLElement => el(`span.badge.${outcome}`, text);

export function facts(entries: [string, Child][]): HTMLElement {
  return el(
    'dl',
    ...entries.flatMap(([name, value]) =>
      value === undefined || value === '' ? [] : [el('dt', name), el('dd.mono', value)],
    ),
  );
}

/** A heading that starts with # is over a column of numbers. */
export function table(name: string, headings: string[], rows: Child[][]): HTMLTableElement {
  const cell = (tag: string, content: Child, column: number): HTMLElement =>
    el(headings[column]?.startsWith('#') ? `${tag}.number` : tag, content);
  const head = el('tr', ...headings.map((text, column) => cell('th', text.replace('#', ''), column)));
  return el(
    name,
    el('thead', head),
    el('tbody', ...rows.map((row) => el('tr', ...row.map((content, column) => cell('td', content, column))))),
  );
}

export function showProblem(error?: unknown): void {
  const banner = document.querySelector('#problem') as HTMLElement;
  banner.hidden = error === undefined;
  banner.textContent = error instanceof Error ? error.message : '';
}

/** A button that waits for its work, and shows why if that fails. */
export function button(name: string, text: string, work: () => Promise<unknown>): HTMLButtonElement {
  const element = el<HTMLButtonElement>(name, text);
  element.addEventListener('click', async (event) => {
    event.preventDefault();
    // `disabled` would take the focus from under the keyboard.
    if (element.ariaDisabled) return;
    element.ariaDisabled = 'true';
    await work().then(() => showProblem(), showProblem);
    element.ariaDisabled = null;
  });
  return element;
}

export function duration(seconds: number): string {
  if (!Number.isFinite(seconds)) return '–';
  return seconds < 1e-3 ? `${Math.round(seconds * 1e6)} µs` : `${Number((seconds * 1e3).toPrecision(3))} ms`;
}

export function field(attributes: Record<string, string> = {}): HTMLInputElement {
  return withAttributes(el<HTMLInputElement>('input'), attributes);
}

export function choice(options: [text: string, value: string][]): HTMLSelectElement {
  return el('select', ...options.map(([text, value]) => withAttributes(el('option', text), { value })));
}

/** With its date, unless that is today's. */
export function moment(time: number | string, withSeconds: boolean = false): string {
  const date = new Date(time);
  const day = date.toLocaleDateString('en-GB', { day: 'numeric', month: 'short' });
  const clock = date.toLocaleTimeString('en-GB', { timeStyle: withSeconds ? 'medium' : 'short' });
  return date.toDateString() === new Date().toDateString() ? clock : `${day} ${clock}`;
}

/** Draws only what has changed, since redrawing the same would take the focus from under the keyboard. */
export function onChange<T>(draw: (value: T) => void): (value: T) => void {
  let shown: string | undefined;
  return (value) => {
    if (shown === JSON.stringify(value)) return;
    shown = JSON.stringify(value);
    draw(value);
  };
}

/** Gives the focus back to the element that has the same `data-key` after the work. */
export function keepingFocus(within: HTMLElement, work: () => void): void {
  const key = within.contains(document.activeElement) && (document.activeElement as HTMLElement).dataset.key;
  work();
  if (key) [...within.querySelectorAll<HTMLElement>('[data-key]')].find(({ dataset }) => dataset.key === key)?.focus();
}
