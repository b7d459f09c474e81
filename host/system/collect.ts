import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

let gc: ((options?: { type: 'minor' }) => void) | undefined;

/** Has V8 collect this thread's garbage now. It is slow to notice what dead objects hold outside its heap. */
export function collect(type: 'minor' | 'major'): void {
  if (!gc) setFlagsFromString('--expose-gc');
  gc ??= runInNewContext('gc');
  if (type === 'minor') gc?.({ type });
  else gc?.();
}
