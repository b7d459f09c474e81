import { CredenceError } from '../../base/errors.js';
import { AdminClient, type AdminOptions } from '../admin-client.js';

export async function rollback(
  given: string | undefined,
  options: AdminOptions & { ref?: string; to?: number },
): Promise<void> {
  const { ref = given, to } = options;
  if ((ref === undefined) === (to === undefined))
    throw new CredenceError('BAD_ARGUMENT', 'name one plugin, or one change: credence rollback REF, or --to NUMBER');
  const admin = await AdminClient.open(options);
  const [what, path] =
    ref === undefined
      ? [`Everything is back to change ${to}`, `/history/${to}/restore`]
      : [`"${ref}" is rolled back`, `/plugins/${encodeURIComponent(ref)}/rollback`];
  await admin.change(what, ref, () => admin.call('POST', path));
}
