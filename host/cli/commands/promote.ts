import { CredenceError } from '../../base/errors.js';
import { AdminClient, type AdminOptions } from '../admin-client.js';

export async function promote(given: string | undefined, options: AdminOptions & { ref?: string }): Promise<void> {
  const ref = given ?? options.ref;
  if (!ref) throw new CredenceError('BAD_ARGUMENT', 'name the plugin: credence promote REF');
  const admin = await AdminClient.open(options);
  const path = `/plugins/${encodeURIComponent(ref)}/promote`;
  await admin.change(`The shadow of "${ref}" is live`, ref, () => admin.call('POST', path));
}
