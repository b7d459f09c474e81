import type { Maybe } from '../base/maybe.js';
import type { Call } from './call.js';
import type { Allowance } from './call-meter.js';
import type { Run, Task } from './task.js';

/** Where detections run. */
export interface Guest {
  run(task: Task, call: Call, allowance: Allowance): Maybe<Run>;
  /** Goes back to the state just after `init`. */
  reset(): void;
}
