import { existsSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { writeConfig } from '../../backtest/learn/config-file.js';
import { Examples } from '../../backtest/learn/examples.js';
import { type Lesson, learnFrom } from '../../backtest/learn/learn.js';
import { hostilityOf, readRecord } from '../../backtest/past-record.js';
import { CredenceError } from '../../base/errors.js';
import { withCommas } from '../../base/text.js';
import { RULES } from '../../config/builtins.js';
import { usesMurphy } from '../../config/checks.js';
import type { Engine } from '../../engine/engine.js';
import { engineOf } from '../../host.js';
import { lessonText } from '../learn-report.js';
import { configOrDefault, scratchHost } from '../setup.js';
import { jsonText, note, paint, print, progress } from '../terminal.js';
import { logsOrStdin, refuseToOverwrite, remarksText } from './replay.js';

const DAY_MS = 86_400_000;

export interface Options {
  config?: string;
  output: string;
  record?: boolean;
  settled?: number;
  shadow?: boolean;
  json?: boolean;
}

function checkArguments(logs: string[], { record, settled, output }: Options): void {
  const refuse = (message: string): never => {
    throw new CredenceError('BAD_ARGUMENT', message);
  };
  if (logs.length === 0 && !record) refuse('give events with "hostile": true or false, as JSON Lines, or --record');
  if (settled !== undefined && !record) refuse('--settled is for the record. Add --record');
  if (!existsSync(dirname(output))) refuse(`${output} cannot be written: there is no folder ${dirname(output)}`);
  if (statSync(output, { throwIfNoEntry: false })?.isDirectory()) refuse(`${output} is a folder. Name a file`);
  refuseToOverwrite(output, logs);
}

async function gather(
  logs: string[],
  options: Options,
  engine: Engine,
  show: (text: () => string) => void,
): Promise<[Examples, string[]]> {
  const examples = new Examples();
  const { skips, untimed } = await examples.replay(logs.length > 0 ? logsOrStdin(logs) : [], engine, show);
  if (skips.length > 0 && examples.byAction.size + examples.unlabelled === 0)
    throw new CredenceError('BAD_LOG', `no event could be read: ${skips[0]?.reason}`);
  const remarks = [
    remarksText('Skipped lines', skips),
    untimed > 0 &&
      `${withCommas(untimed)} events have no "time", and took that of the one before. Counts over time are too high for them.`,
    examples.unlabelled > 0 &&
      `${withCommas(examples.unlabelled)} events have no "hostile". They were judged, and not learned from.`,
  ];
  if (options.record) {
    const [settledAt, before] = [Date.now() - (options.settled ?? Infinity) * DAY_MS, examples.unlabelled];
    await readRecord(engine.generation.settings, (recorded) => {
      // Nobody reports on a request, and nothing can be reported of what was refused.
      const isSettled = recorded.action !== undefined && !recorded.blocked && recorded.time <= settledAt;
      examples.add(
        recorded.action ?? 'request',
        recorded.time,
        recorded,
        hostilityOf(recorded) ?? (isSettled ? false : undefined),
      );
      show(() => `reading the record: back to ${new Date(recorded.time).toISOString()}`);
    });
    const left = examples.unlabelled - before;
    const remedy =
      options.settled === undefined
        ? ' With --settled DAYS, older ones count as honest, unless they were requests or were refused.'
        : '';
    remarks.push(left > 0 && `${withCommas(left)} records have no mark or report, and were left out.${remedy}`);
  }
  return [examples, remarks.filter((remark) => remark !== false)];
}

export async function learn(logs: string[], options: Options): Promise<void> {
  checkArguments(logs, options);
  const source = configOrDefault(options.config);
  const host = await scratchHost(source);
  const { settings } = engineOf(host).generation;
  const bar = progress();
  let lessons: Lesson[];
  try {
    if (usesMurphy(settings))
      throw new CredenceError('BAD_CONFIG', 'a learned model needs Dempster\'s rule. Remove combine = "murphy"');
    const [examples, remarks] = await gather(logs, options, engineOf(host), bar.show);
    if (examples.byAction.delete('domain'))
      remarks.push('Domains were left out: /v1/decide answers from its axes, and takes no model.');
    const fixed = new Set(settings.plugin.flatMap(({ ref, path }) => (path === RULES ? ref : [])));
    lessons = [...examples.byAction].map(([action, some]) => {
      const onStep = (): void => bar.show(() => `fitting: ${action}`);
      return learnFrom(
        action,
        some.sort((a, b) => a.time - b.time),
        { thresholds: settings.thresholds, fixed, onStep },
      );
    });
    bar.clear();
    for (const remark of remarks) note(remark);
  } finally {
    await host.close();
  }

  const models = lessons.flatMap(({ action, model }) =>
    model ? [[action, { ...model, shadow: Boolean(options.shadow) }] as const] : [],
  );
  for (const [action] of options.shadow ? models : [])
    if (settings.learned[action]?.shadow === false)
      note(
        `The shadow takes the place of the live model for ${action}. To keep that one, compare them with \`replay --against\`.`,
      );
  const verb = existsSync(options.output) ? 'Replaced' : 'Wrote';
  const how = models.length > 0 ? await writeConfig(source, Object.fromEntries(models), options.output) : undefined;
  if (options.json) return print(jsonText({ written: how && options.output, lessons }, 2));
  print(
    ...lessons.flatMap(lessonText),
    lessons.length === 0 && 'There are too few outcomes: no event has one.',
    how
      ? `${verb} ${paint(options.output)}, which ${how} your config, and adds the model${options.shadow ? ' as a shadow' : ''}.`
      : 'Nothing was written.',
  );
}
