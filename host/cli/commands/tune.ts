import { pastVerdictOf } from '../../backtest/narrowest.js';
import { hostilityOf, readRecord } from '../../backtest/past-record.js';
import { clientOf, type Judged, replay } from '../../backtest/replay/replay.js';
import { type Case, type ExclusionProposal, ExclusionTuner } from '../../backtest/tune/exclusions.js';
import type { Rates } from '../../backtest/tune/fit.js';
import { type Proposal, percent, propose } from '../../backtest/tune/propose.js';
import { Samples } from '../../backtest/tune/samples.js';
import { CredenceError } from '../../base/errors.js';
import type { Engine } from '../../engine/engine.js';
import { engineOf } from '../../host.js';
import { isLearned } from '../../judge/learned.js';
import type { Verdict } from '../../judge/types.js';
import { headerMap } from '../../request/head.js';
import { hasSecretInPath } from '../../request/secrets.js';
import { splitTarget, type Target } from '../../request/url.js';
import { configOrDefault, scratchHost } from '../setup.js';
import { jsonText, note, print, table } from '../terminal.js';
import { logsOrStdin, remarksText, replayProgress } from './replay.js';

export interface Options {
  config?: string;
  honest?: string[];
  hostile?: string[];
  record?: boolean;
  budget: number;
  exclusions?: boolean;
  minClients: number;
  json?: boolean;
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

function showExclusions({ exclusions, heldOut, hostile, passedOver, change }: ExclusionProposal): void {
  const effects = Object.entries({ 'honest, held out': heldOut, hostile }).filter(([, { requests }]) => requests > 0);
  const reasons = Object.entries(passedOver).map(([reason, count]) => `  ${count} × ${reason}`);
  const rows = exclusions.map(({ exclusion: { detections, fields, routes }, clients, excerpt = '' }) => [
    String(detections),
    String(fields),
    String(routes),
    clients,
    excerpt,
  ]);
  print(
    rows.length > 0
      ? table(['detection', 'place', 'route', 'clients', 'first match'], rows)
      : 'No exclusion is proposed.',
    effects.length > 0 &&
      table(
        ['not fitted on', 'requests', 'restricted now', 'with these'],
        effects.map(([name, { requests, restricted, stillRestricted }]) => [
          name,
          requests,
          restricted,
          stillRestricted,
        ]),
      ),
    reasons.length > 0 && ['Restricted requests that earned no exclusion:', ...reasons].join('\n'),
    change &&
      `Many attackers can share a place too, so read each one. The proposed change, which has not been applied:\n\n${change}`,
  );
}

/** Gives each request of the logs and the record, with what is known of it. */
async function readTraffic(
  logs: string[],
  options: Options,
  engine: Engine,
  take: (past: Case) => void,
): Promise<void> {
  const { honest = [], hostile = [] } = options;
  const named = [...logs, ...honest, ...hostile];
  const onJudged = (judged: Judged): void => {
    const { file, event, verdicts } = judged;
    const { outcome, votes, count, labels } = verdicts[0] as Verdict;
    const { rawPath, authority } = event.url === undefined ? ({} as Partial<Target>) : splitTarget(event.url);
    take({
      outcome,
      votes: votes.filter((vote) => !isLearned(vote)),
      count,
      thresholds: engine.generation.settings.thresholds,
      method: event.method?.toUpperCase(),
      host: outcome === 'restricted' ? (headerMap(event.headers).get('host') ?? authority) : undefined,
      path: hasSecretInPath(new Map(Object.entries(labels))) ? labels.route : rawPath,
      route: labels.route,
      client: clientOf(judged, engine),
      status: event.response?.status,
      hostile: judged.hostile ?? (hostile.includes(file) || (honest.includes(file) ? false : undefined)),
    });
  };
  const bar = replayProgress();
  const { skips } = await replay(named.length > 0 ? logsOrStdin(named) : [], [engine], onJudged, bar.show).finally(
    bar.clear,
  );
  if (skips.length > 0) note(String(remarksText('Skipped lines', skips)));
  if (!options.record) return;
  await readRecord(engine.generation.settings, (recorded) => {
    const label = hostilityOf(recorded);
    const isMarkedWrong = label === false && recorded.feedback.review !== undefined;
    if (label !== undefined || options.exclusions)
      take({ ...recorded, ...pastVerdictOf(recorded), hostile: label, isMarkedWrong });
  });
}

async function tuneExclusions(logs: string[], options: Options, engine: Engine): Promise<void> {
  const tuner = new ExclusionTuner(engine.generation.settings);
  await readTraffic(logs, options, engine, (past) => tuner.add(past));
  const proposal = tuner.propose(options.minClients);
  if (options.json) print(jsonText(proposal, 2));
  else showExclusions(proposal);
}

async function tuneWeights(logs: string[], options: Options, engine: Engine): Promise<void> {
  const samples = new Samples();
  let unlabelled = 0;
  await readTraffic(logs, options, engine, ({ votes, count, hostile, client }) => {
    if (hostile === undefined) unlabelled++;
    else samples.add(votes, count, hostile, client);
  });
  const proposal = propose(engine.generation, samples, options.budget);
  if (unlabelled > 0)
    note(
      `${unlabelled} requests have no label, and were left out. Add "hostile": true or false, or use --honest and --hostile.`,
    );
  if (Object.keys(engine.generation.settings.learned).length > 0)
    proposal.warnings.push('these figures leave out [learned]. Run `credence learn` again after a change of weights');
  if (options.record)
    proposal.warnings.push(
      'the record holds mostly what was flagged, so its rates are higher than those of all traffic',
    );
  if (options.json) print(jsonText(proposal, 2));
  else show(proposal);
}

export async function tune(logs: string[], options: Options): Promise<void> {
  if (logs.length === 0 && !options.honest && !options.hostile && !options.record)
    throw new CredenceError('BAD_ARGUMENT', 'give labelled JSON Lines, --honest and --hostile logs, or --record');
  const host = await scratchHost(configOrDefault(options.config));
  await (options.exclusions ? tuneExclusions : tuneWeights)(logs, options, engineOf(host)).finally(host.close);
}
