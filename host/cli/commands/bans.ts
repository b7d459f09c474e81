import { CredenceError } from '../../base/errors.js';
import type { BanListing } from '../../engine/bans.js';
import { AdminClient, type AdminOptions } from '../admin-client.js';
import { jsonText, note, paint, print, table } from '../terminal.js';

interface Options extends AdminOptions {
  add?: string;
  lift?: string;
  seconds?: number;
  reason?: string;
  plain?: boolean;
  json?: boolean;
}

const SHOWN_VERDICTS = 2;

export async function bans({ add, lift, seconds, reason, plain, json, ...options }: Options): Promise<void> {
  if (add === undefined && (seconds ?? reason) !== undefined)
    throw new CredenceError('BAD_ARGUMENT', '--seconds and --reason go with --add ADDRESS');
  const admin = await AdminClient.open(options);
  if (add !== undefined) await admin.call('POST', '/bans', JSON.stringify({ address: add, seconds, reason }));
  if (lift !== undefined) await admin.call('DELETE', `/bans/${encodeURIComponent(lift)}`);
  if (add !== undefined) print(paint(`${add} is banned.`));
  if (lift !== undefined) print(paint(`${lift} is no longer banned.`));
  if ((add ?? lift) !== undefined) return;
  if (plain)
    return void process.stdout.write(
      await admin.call<string>('GET', '/bans?format=text', undefined, { accept: 'text/plain' }),
    );

  const listing = await admin.call<BanListing>('GET', '/bans');
  if (json) return print(jsonText(listing, 2));
  if (!listing.settings) return note('Bans are off. Add [bans] to the config.');
  if (listing.total === 0) return note('Nobody is banned.');
  const rows = listing.bans.map(({ address, until, reason, verdicts }) => [
    address,
    new Date(until).toISOString().replace(/\.\d+/, ''),
    reason,
    verdicts.slice(-SHOWN_VERDICTS).join(' '),
  ]);
  const more = listing.total - rows.length;
  print(
    table(['address', 'until', 'reason', 'last verdicts'], rows),
    more > 0 && `And ${more} more, which --plain lists.`,
  );
}
