import { writePack } from '../../pack/pack.js';
import { configFile } from '../setup.js';
import { note, paint, print } from '../terminal.js';

export async function pack({ config, output }: { config?: string; output: string }): Promise<void> {
  const log = {
    write: (_: string, message: string, details?: object) => note(`${message} ${JSON.stringify(details)}`),
  };
  const { bytes, gzipped, notes } = await writePack(configFile(config), output, log);
  print(
    paint(
      `Packed into ${output}, which is ${(bytes / 1e6).toFixed(1)} MB unpacked, and ${(gzipped / 1e6).toFixed(1)} MB gzipped.`,
    ),
  );
  for (const line of notes) print(paint(line));
}
