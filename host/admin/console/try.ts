import type { Summary } from '../../record/summary.js';
import { call, type View } from './api.js';
import { button, el, fill, withAttributes } from './dom.js';
import { verdictDetails } from './verdict.js';

function pairs(text: string, separator: string): [string, string][] {
  return text
    .split('\n')
    .filter((line) => line.trim())
    .map((line) => {
      const at = line.indexOf(separator);
      if (at < 1) throw new Error(`"${line}" needs a name, and then "${separator}".`);
      return [line.slice(0, at).trim(), line.slice(at + 1).trim()];
    });
}

export function tryView(): View {
  const inputs: Record<string, HTMLInputElement> = {};
  const field = (label: string, tag: string, value: string, placeholder: string = ''): HTMLElement => {
    inputs[label] = Object.assign(withAttributes(el<HTMLInputElement>(tag), { placeholder, spellcheck: false }), {
      value,
    });
    return el('label', label, inputs[label]);
  };
  const text = (label: string): string => inputs[label]?.value ?? '';
  const result = el(
    'section.card.hint',
    el('p.muted', 'The live plugins judge it. Nothing is sent on, counted or recorded.'),
  );

  async function judge(): Promise<void> {
    const verdict = await call<Summary>('POST', 'try', {
      method: text('Method') || undefined,
      url: text('URL'),
      ip: text('Client') || undefined,
      action: text('Action') || undefined,
      headers: pairs(text('Headers'), ':'),
      labels: Object.fromEntries(pairs(text('Labels'), '=')),
      body: text('Body') || undefined,
    });
    result.className = 'card';
    fill(result, ...verdictDetails(verdict));
    result.scrollIntoView({ block: 'nearest' });
  }

  const form = el(
    'form.card',
    el('h2', 'Try a request'),
    el('.pair', field('Method', 'input', 'GET'), field('URL', 'input', "https://example.com/products?id=1' OR 1=1--")),
    el('.pair', field('Action', 'input', '', 'sign-in'), field('Client', 'input', '192.0.2.1')),
    field('Headers', 'textarea', '', 'User-Agent: curl/8.5'),
    field('Body', 'textarea', ''),
    field('Labels', 'textarea', '', 'user.email=a@example.com'),
    el('div', button('button.primary', 'Judge', judge)),
  );
  return { element: el('.split', form, result) };
}
