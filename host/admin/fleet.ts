import type { FleetStatus } from '../deploy/fleet/types.js';
import { Rejection } from '../transport/json.js';
import type { Control, Handler } from './control.js';
import { type ListedOverride, listOverrides, overridesToml } from './overrides.js';
import { overview } from './plugins.js';

export interface Status extends FleetStatus {
  /** Why stateful detections cannot vote on this host, if they cannot. */
  stateProblem?: string;
  overrides: ListedOverride[];
}

async function status({ deployer, pool }: Control): Promise<Status> {
  const stateProblem = (await pool.all('stateProblem')).find(Boolean);
  return { ...(await deployer.member.status()), stateProblem, overrides: listOverrides(deployer.running) };
}

export const fleetRoutes: Record<string, Handler> = {
  'GET /status': async (control) => ({ body: await status(control) }),
  'GET /overrides': async ({ deployer: { running } }) => ({
    body: { overrides: listOverrides(running), toml: overridesToml(running) },
  }),
  async 'POST /history/:number/restore'(control, _request, { number = '' }) {
    if (!/^\d{1,12}$/.test(number)) throw new Rejection(404, 'a change is named by its number. GET /status lists them');
    await control.deployer.byCall.restore(Number(number));
    return { body: await overview(control) };
  },
};
