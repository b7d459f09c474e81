import type { Status } from '../fleet.js';

const KEY = 'credence-token';

/** A page of the console. `refresh` is called every two seconds while it is shown. */
export interface View {
  element: HTMLElement;
  refresh?(): Promise<unknown>;
  /** Called with what follows the page's name in the address. */
  open?(id: string): Promise<unknown>;
}

export class SignedOut extends Error {}

/** As the last refresh found it. */
export const known: { status?: Status } = {};

export function keepToken(token: string): void {
  sessionStorage.setItem(KEY, token.trim());
}

export async function call<T>(method: string, path: string, body?: object, headers?: object): Promise<T> {
  const token = sessionStorage.getItem(KEY);
  if (!token) throw new SignedOut();
  const response = await fetch(path, {
    method,
    headers: { authorization: `Bearer ${token}`, ...headers },
    body: body instanceof Blob ? body : body && JSON.stringify(body),
  }).catch(() => {
    throw new Error('Credence does not answer. Trying again…');
  });
  if (response.status === 401) throw new SignedOut('That is not the admin token.');
  const answer = await response.json();
  if (!response.ok) throw Object.assign(new Error(answer.error), { permissions: answer.permissions });
  return answer;
}
