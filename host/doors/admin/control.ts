import type { IncomingMessage } from 'node:http';
import type { Deployer } from '../../deploy/deployer.js';
import type { WorkerPool } from '../../serve/worker-pool.js';
import type { Reply } from '../transport/json.js';

/** What the admin door acts on. */
export interface Control {
  deployer: Deployer;
  pool: WorkerPool;
  /** False while starting and draining. */
  isReady(): boolean;
}

export type Handler = (
  control: Control,
  request: IncomingMessage,
  parameters: Record<string, string>,
  query: URLSearchParams,
) => Promise<Reply>;
