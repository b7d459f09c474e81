import { CredenceError } from '../../base/errors.js';
import { loadConfig } from '../../config/load.js';
import { backUp } from '../../store/embedded/backup.js';
import { dataFolder } from '../../store/open.js';
import { configFile } from '../setup.js';
import { paint, print } from '../terminal.js';

export async function backup(target: string, options: { config?: string }): Promise<void> {
  const settings = await loadConfig(configFile(options.config));
  if (settings.store.url)
    throw new CredenceError(
      'BAD_CONFIG',
      'this config keeps its data in Redis. Back that up, as with `redis-cli --rdb FILE`',
    );
  const folder = dataFolder(settings);
  const names = await backUp(folder, target);
  print(
    paint(`Copied ${names.join(', ')} to ${target}.`),
    paint(`To restore it, stop Credence, move ${folder} away, and put that folder in its place.`),
  );
}
