import { exclusionToml } from '../backtest/narrowest.js';
import type { ExclusionStatus } from '../judge/status-types.js';
import { readJson } from '../transport/json.js';
import type { Control, Handler } from './control.js';
import { found } from './verdicts.js';

const MAX_JSON_BYTES = 1 << 20;

export interface ExclusionListing {
  /** Whether changes by call outlast a restart. */
  persist: boolean;
  /** One that is not `inFiles` was added by call. */
  exclusions: (ExclusionStatus & { toml: string; inFiles: boolean })[];
}

async function listing({ pool, deployer }: Control): Promise<{ body: ExclusionListing }> {
  const workers = await pool.all('exclusions');
  const uses = new Map<string, number>();
  for (const { id, uses: own } of workers.flat()) uses.set(id, (uses.get(id) ?? 0) + own);
  const exclusions = (workers[0] ?? []).map((status) => ({
    ...status,
    uses: uses.get(status.id) ?? 0,
    toml: exclusionToml(status),
    inFiles: deployer.byCall.isInFiles(status.id),
  }));
  return { body: { exclusions, persist: deployer.fleet !== undefined } };
}

export const exclusionRoutes: Record<string, Handler> = {
  'GET /exclusions': listing,
  async 'POST /exclusions'(control, request) {
    await control.deployer.byCall.addExclusions(await readJson(request, MAX_JSON_BYTES));
    return listing(control);
  },
  async 'DELETE /exclusions/:id'(control, _request, { id = '' }) {
    await control.deployer.byCall.removeExclusion(id);
    return listing(control);
  },
  async 'GET /verdicts/:id/exclusion'({ pool }, _request, { id = '' }) {
    return found((await pool.all('offer', id, true)).find(Boolean) ?? (await pool.any('offer', id, false)));
  },
};
