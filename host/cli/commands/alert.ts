import { randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import { bodyOf } from '../../alerts/message.js';
import { post, webhooksOf } from '../../alerts/webhook.js';
import { CredenceError } from '../../base/errors.js';
import { loadConfig } from '../../config/load.js';
import { configFile } from '../setup.js';
import { paint, print } from '../terminal.js';

/** Sends each receiver a test, once, from this process. No host need be running. */
export async function alert(options: { config?: string }): Promise<void> {
  const config = configFile(options.config);
  const webhooks = await webhooksOf((await loadConfig(config)).alert);
  if (webhooks.length === 0)
    throw new CredenceError('BAD_CONFIG', `${config} has no receiver. Add [[alert]] with a url`);
  const body = bodyOf({ kind: 'test', phase: 'test', count: 1, host: hostname(), windowSeconds: 0, about: {} });
  const misses = await Promise.all(webhooks.map((webhook) => post(webhook, `msg_${randomUUID()}`, body)));
  print(
    webhooks
      .map(({ name }, at) => (misses[at] ? paint(`${name}: ${misses[at].error}`, 'red') : paint(`${name}: delivered`)))
      .join('\n'),
  );
  if (misses.some(Boolean)) process.exitCode = 1;
}
