import type { When } from 'credence/guest';

/** `assess` is any other protected action. */
export const ATTEMPTS: string[] = ['sign-in', 'sign-up', 'payment', 'assess'];

/** Decides on these actions, and hears these reports about them. */
export function on(actions: string[], ...reports: string[]): When[] {
  return [
    { actions, phases: ['decide'] },
    { actions, phases: ['feedback'], equals: { 'label:report': reports } },
  ];
}
