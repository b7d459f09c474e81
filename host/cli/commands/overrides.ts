import { AdminClient, type AdminOptions } from '../admin-client.js';
import { note, paint, print } from '../terminal.js';

export async function overrides({ drop, ...options }: AdminOptions & { drop?: string }): Promise<void> {
  const admin = await AdminClient.open(options);
  if (drop !== undefined)
    return admin.change(`The files decide ${drop} again`, undefined, () =>
      admin.call('DELETE', `/overrides/${encodeURIComponent(drop)}`),
    );
  const { toml } = await admin.call<{ toml: string }>('GET', '/overrides');
  if (toml)
    print(
      toml
        .split('\n')
        .map((line) => paint(line))
        .join('\n'),
    );
  else note('No call has changed what the files say.');
}
