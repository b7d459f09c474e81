import { obeySignals, serve as start } from '../../serve/serve.js';
import { configFile } from '../setup.js';

export async function serve(file: string | undefined, options: { config?: string }): Promise<void> {
  // Unheard, an early SIGHUP would end the process. The start reads the newest files anyway.
  process.on('SIGHUP', () => {});
  // logrotate sends this one, and unheard it opens Node's debugger.
  process.on('SIGUSR1', () => {});
  obeySignals(await start(configFile(file ?? options.config)));
}
