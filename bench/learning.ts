import { execFileSync } from 'node:child_process';
import type { Lesson } from '../host/backtest/learn/learn.js';
import { withCommas } from '../host/base/text.js';
import { packagePath } from '../host/system/paths.js';
import { type Row, ratio, type Section } from './support/measure.js';
import { payments } from './support/payments.js';
import { withRig } from './support/rig.js';

/** `credence learn` on invented payments: what it gains, and how its time grows. */
export const learning: Section = () =>
  withRig(async (rig) => {
    const config = rig.write('.toml', '[[plugin]]\nref = "payment"\npath = "builtin:payment"\n');
    const rows: Row[] = [];
    const learn = (count: number, hasAccounts: boolean): number => {
      const events = rig.write(
        '.jsonl',
        payments(count, hasAccounts)
          .map((event) => JSON.stringify(event))
          .join('\n'),
      );
      const command = [
        packagePath('bin', 'credence.js'),
        'learn',
        events,
        '-c',
        config,
        '-o',
        rig.path('.toml'),
        '--json',
      ];
      const start = performance.now();
      const [{ before, after }]: [Required<Lesson>] = JSON.parse(
        execFileSync(process.execPath, command, { encoding: 'utf8', stdio: 'pipe' }),
      ).lessons;
      const both = (key: 'auc' | 'caught' | 'calibrationError'): string =>
        `${before[key].toFixed(3)} to ${after[key].toFixed(3)}`;
      rows.push({
        measure: `${withCommas(count)} payments ${hasAccounts ? 'with accounts' : 'by guests'}`,
        result: `AUC ${both('auc')}, catch ${both('caught')}, calibration error ${both('calibrationError')}`,
      });
      return (performance.now() - start) / 1000;
    };
    learn(10_000, false);
    const [small, large] = [learn(10_000, true), learn(100_000, true)];
    return [...rows, ratio('the time for 100,000, against 10,000', large, small, 's', '≤', 11)];
  });
