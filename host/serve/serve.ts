import { hostname } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { openAdmin } from '../admin/admin.js';
import { CredenceError } from '../base/errors.js';
import { doorsOf } from '../config/doors.js';
import type { Config } from '../config/schema.js';
import { warningsFor } from '../config/warnings.js';
import { Deployer } from '../deploy/deployer.js';
import { adminToken } from '../deploy/token.js';
import type { Deployment } from '../engine/loader.js';
import { Log } from '../record/log.js';
import type { Door } from '../transport/listen.js';
import { withSecrets } from './fixed.js';
import { WorkerPool } from './worker-pool.js';

export interface Service {
  /** By door. */
  urls: Record<string, string>;
  adminToken?: string;
  /** Never rejects: a refused change is logged. */
  reload(): Promise<void>;
  close(): Promise<void>;
}

/** Opens the configured doors, and follows changes to the config and plugin files. */
export async function serve(config: string | Config): Promise<Service> {
  const log = new Log();
  const pool = new WorkerPool(log);
  let admin: Door | undefined;
  let ready = false;
  try {
    const startPool = async (deployment: Deployment): Promise<WorkerPool> => {
      log.level = deployment.log.level;
      if (doorsOf(deployment).length > 0)
        return pool.start(deployment.serve.workers ?? deployment.proxy?.workers ?? 1, await withSecrets(deployment));
      throw new CredenceError(
        'BAD_CONFIG',
        'the config opens no door. Add a table such as\n[proxy]\nupstream = "http://127.0.0.1:3000"',
      );
    };
    const deployer = await Deployer.start(config, log, startPool, { followsBuilds: true });
    const settings = deployer.live;
    for (const warning of warningsFor(settings)) log.write('warn', warning);
    const secret = settings.admin && (await adminToken(settings));
    const [urls = {}] = await pool.all('open');
    if (settings.admin && secret) {
      admin = await openAdmin(
        { deployer, pool, isReady: () => ready && deployer.member.isReady && pool.size > 0 },
        settings.admin,
        secret.token,
        log,
      );
      urls.admin = admin.url;
      deployer.member.name = `${hostname()}:${new URL(admin.url).port}`;
    }
    pool.supervise(deployer);
    deployer.watch();
    await deployer.follow();
    ready = true;
    deployer.member.onReady = () => void pool.setReady(ready).catch(() => {});
    await pool.setReady(deployer.member.isReady);
    log.write('info', 'listening', { ...urls, workers: pool.size, admin_token_file: secret?.file });
    return {
      urls,
      adminToken: secret?.token,
      reload: () => deployer.reload().catch(() => {}),
      async close() {
        ready = false;
        log.write('info', 'draining');
        await pool.setReady(false).catch(() => {});
        await deployer.close();
        // A load balancer goes on sending for a while after readiness has failed.
        await sleep(settings.serve.drain_delay_ms);
        await pool.close(settings.serve.drain_timeout_ms ?? settings.proxy?.drain_timeout_ms ?? 20_000);
        await admin?.close(0);
      },
    };
  } catch (error) {
    await pool.close(0);
    throw error;
  }
}

/** Reloads on SIGHUP. Drains on SIGTERM or SIGINT, and a second one stops at once. */
export function obeySignals(service: Service): void {
  let stopping = false;
  const stop = (): void => {
    if (stopping) process.exit(1);
    stopping = true;
    service.close().then(() => process.exit(0));
  };
  process.on('SIGHUP', service.reload).on('SIGTERM', stop).on('SIGINT', stop);
}
