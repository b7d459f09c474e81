import { CredenceError } from '../../base/errors.js';
import { AdminClient, type AdminOptions } from '../admin-client.js';
import { paint, print } from '../terminal.js';

export async function history({
  take,
  drop,
  ...options
}: AdminOptions & { take?: string; drop?: string }): Promise<void> {
  if ((take === undefined) === (drop === undefined))
    throw new CredenceError(
      'BAD_ARGUMENT',
      'give --take ID or --drop ID. `credence status` shows the history, and the ids of any others',
    );
  const admin = await AdminClient.open(options);
  const path = `/histories/${encodeURIComponent(take ?? drop ?? '')}`;
  if (take !== undefined)
    return admin.change(`The history ${take} is taken`, undefined, () => admin.call('POST', `${path}/take`));
  await admin.call('DELETE', path);
  print(paint(`The history ${drop} is forgotten.`));
}
