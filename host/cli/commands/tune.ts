import { CredenceError } from '../../base/errors.js';
import type { Settings } from '../../config/schema.js';
import { clientOf, type Judged, replay } from '../../doors/replay/replay.js';
import { engineOf } from '../../host.js';
import type { Verdict } from '../../judge/types.js';
import { Log } from '../../record/log.js';
import { VerdictRecord } from '../../record/record.js';
import { openStore } from '../../store/open.js';
import type { RecordStore } from '../../store/store.js';
import type { Rates } from '../../tune/fit.js';
import { type Proposal, percent, propose } from '../../tune/propose.js';
import { hostilityOf, Samples } from '../../tune/samples.js';
import { configOrDefault, scratchHost } from '../setup.js';
import { jsonText, note, print, table } from '../terminal.js';
import { logsOrStdin, remarksText, replayProgress } from './replay.js';

export interface Options {
  config?: string;
  honest?: string[];
  hostile?: string[];
  record?: boolean;
  budget: number;
  json?: boolean;
}

/** Reads the live record, and writes nothing to it. */
async function addRecord(samples: Samples, settings: Settings): Promise<void> {
  const log = new Log();
  const store = await openStore(settings, log);
  const record = new VerdictRecord(store.records as RecordStore, log, () => settings.record);
  await record.close();
  try {
    for (let before: string | undefined = 'g'; before; ) {
      const page = await record.search({ before, limit: 1000 });
      for (const recorded of page.records) {
        const hostile = hostilityOf(recorded);
        if (hostile !== undefined) samples.add(recorded.votes ?? [], recorded.count ?? 0, hostile, recorded.client);
      }
      before = page.next;
    }
  } finally {
    await store.close();
  }
}

function show({ budget, fitted, heldOut, tooThin, warnings, change }: Proposal): void {
  if (tooThin) return void print(`The data is too thin, so nothing is proposed: ${tooThin}.`);
  const share = (part: number, whole: number): string => `${percent(part / whole)} (${part} of ${whole})`;
  const row = (name: string, { honest, hostile, falsePositives, caught }: Rates): string[] => [
    name,
    share(falsePositives, honest),
    share(caught, hostile),
  ];
  print(
    `Fitted on ${fitted.honest} honest and ${fitted.hostile} hostile requests, for at most ${percent(budget)} false positives.`,
    table(
      ['on the held-out part', 'honest restricted', 'hostile restricted'],
      [row('now', heldOut.current), row('proposed', heldOut.proposed as Rates)],
    ),
    ...warnings.map((warning) => `Warning: ${warning}.`),
    change
      ? `The proposed change, which has not been applied:\n\n${change}`
      : 'Nothing does better than the present settings.',
  );
}

export async function tune(logs: string[], options: Options): Promise<void> {
  const { honest = [], hostile = [], record, budget } = options;
  const named = [...logs, ...honest, ...hostile];
  if (named.length === 0 && !record)
    throw new CredenceError('BAD_ARGUMENT', 'give labelled JSON Lines, --honest and --hostile logs, or --record');
  const files = named.length > 0 ? logsOrStdin(named) : [];
  const host = await scratchHost(configOrDefault(options.config));
  const engine = engineOf(host);
  const samples = new Samples();
  let unlabelled = 0;
  const take = (judged: Judged): void => {
    const label =
      judged.hostile ?? (hostile.includes(judged.file) || (honest.includes(judged.file) ? false : undefined));
    const { votes, count } = judged.verdicts[0] as Verdict;
    if (label === undefined) unlabelled++;
    else samples.add(votes, count, label, clientOf(judged, engine));
  };
  const bar = replayProgress();
  const { skips } = await replay(files, [engine], take, bar.show).finally(bar.clear);
  if (record) await addRecord(samples, engine.generation.settings);
  const proposal = propose(engine.generation, samples, budget);
  await host.close();

  if (skips.length > 0) note(String(remarksText('Skipped lines', skips)));
  if (unlabelled > 0)
    note(
      `${unlabelled} requests have no label, and were left out. Add "hostile": true or false, or use --honest and --hostile.`,
    );
  if (record)
    proposal.warnings.push(
      'the record holds mostly what was flagged, so its rates are higher than those of all traffic',
    );
  if (options.json) print(jsonText(proposal, 2));
  else show(proposal);
}
