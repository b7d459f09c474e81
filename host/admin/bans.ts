import { z } from 'zod';
import { MAX_BAN_SECONDS } from '../config/incidents.js';
import { refuse } from '../config/load.js';
import { parseWith } from '../config/problems.js';
import { Rejection, type Reply, readJson } from '../transport/json.js';
import type { Control, Handler } from './control.js';

const MAX_JSON_BYTES = 65_536;

const givenBan = z.strictObject({
  address: z.string(),
  seconds: z.int().min(1).max(MAX_BAN_SECONDS).optional(),
  reason: z.string().max(200).optional(),
  verdicts: z
    .array(z.string().regex(/^[0-9a-f]{26}$/, "must be a verdict's id"))
    .max(20)
    .optional(),
});

/** A change is answered once it holds on all of this host's workers. */
async function afterChange({ pool }: Control): Promise<Reply> {
  await pool.all('bannedAddresses');
  return { body: await pool.any('listBans', undefined) };
}

export const banRoutes: Record<string, Handler> = {
  async 'GET /bans'({ pool }, _request, _parameters, query) {
    if (query.get('format') !== 'text') return { body: await pool.any('listBans', query.get('address') ?? undefined) };
    const lines = (await pool.any('bannedAddresses')).map((address) => `${address}\n`);
    return { body: lines.join(''), headers: { 'content-type': 'text/plain; charset=utf-8' } };
  },
  async 'POST /bans'(control, request) {
    const { value, problems } = parseWith(givenBan, await readJson(request, MAX_JSON_BYTES));
    refuse(problems);
    await control.pool.any('addBan', value as z.output<typeof givenBan>);
    return afterChange(control);
  },
  async 'DELETE /bans/:address{/:bits}'(control, _request, { address = '', bits }) {
    if (await control.pool.any('liftBan', bits ? `${address}/${bits}` : address)) return afterChange(control);
    throw new Rejection(404, 'that address is not banned. `credence bans` and GET /bans list those that are');
  },
};
