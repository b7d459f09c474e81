import { writeFileSync } from 'node:fs';
import { watComponent } from '../../bench/support/wat.js';
import { folder } from './index.js';

export { nested, watComponent } from '../../bench/support/wat.js';

export async function watFile(parts) {
  const file = folder()('plugin.wasm');
  writeFileSync(file, await watComponent(parts));
  return file;
}
