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

/** Nothing in these can be guessed. */
export const isUnguessable = (method: string | undefined): boolean => /^(?:Passkey|SSO|Social)$/.test(method ?? '');

/** A second factor that has failed, or has been asked for and not passed, takes back the success of the password. */
export const TAKING_BACK: string[] = ['failure', 'initiated-two-factor'];
