import { once } from 'node:events';
import { createWriteStream, existsSync, realpathSync, type WriteStream } from 'node:fs';
import { finished } from 'node:stream/promises';
import { OUTCOMES } from '../../../common/decision/mass.js';
import { Changes } from '../../backtest/replay/changes.js';
import { htmlReport, type Result } from '../../backtest/replay/html.js';
import { ProfileFinder, suggestionText } from '../../backtest/replay/profiles.js';
import type { Remark } from '../../backtest/replay/reader.js';
import { clientOf, type Judged, replay as run, type Totals } from '../../backtest/replay/replay.js';
import { Report } from '../../backtest/replay/report.js';
import { CredenceError, messageOf } from '../../base/errors.js';
import { withCommas } from '../../base/text.js';
import { engineOf } from '../../host.js';
import type { Input } from '../../system/input.js';
import { configOrDefault, scratchHost } from '../setup.js';
import { jsonText, OUTCOME_STYLES, paint, print, progress, table } from '../terminal.js';

const LISTED = 20;

export interface Options {
  config?: string;
  json?: boolean;
  out?: string;
  against?: string;
  html?: string;
}

export function logsOrStdin(files: string[]): string[] {
  if (files.length === 0 && process.stdin.isTTY)
    throw new CredenceError('BAD_ARGUMENT', 'name a log file, or pipe one in');
  const missing = files.find((file) => file !== '-' && !existsSync(file));
  if (missing) throw new CredenceError('BAD_LOG', `${missing}: there is no such file. Check the path`);
  return files.length > 0 ? files : ['-'];
}

export function refuseToOverwrite(output: string, logs: string[]): void {
  if (
    existsSync(output) &&
    logs.some((log) => log !== '-' && existsSync(log) && realpathSync(log) === realpathSync(output))
  )
    throw new CredenceError(
      'BAD_ARGUMENT',
      `${output} is one of the logs, and would be overwritten. Name another file`,
    );
}

async function openOutput(path: string, inputs: string[]): Promise<WriteStream> {
  refuseToOverwrite(path, inputs);
  const stream = createWriteStream(path, { highWaterMark: 1 << 20 });
  await once(stream, 'open').catch((error) => {
    throw new CredenceError('BAD_LOG', `${path} cannot be written: ${messageOf(error)}`);
  });
  return stream.on('error', () => {});
}

export function remarksText(title: string, remarks: Remark[]): string | false {
  const lines = remarks.map(({ reason, count, lines: places }) => {
    const first = places
      .slice(0, 5)
      .map(({ file, line }, at) => (file === places[at - 1]?.file ? line : `${file}:${line}`));
    return `  ${count} × ${paint(`${reason} (${first.join(', ')}${count > 5 ? ', …' : ''})`)}`;
  });
  return lines.length > 0 && [paint(title, 'bold'), ...lines].join('\n');
}

export function replayProgress(): { show(file: string, input: Input, totals: Totals): void; clear(): void } {
  const { show, clear } = progress();
  const done = ({ read, size }: Input): string => (size ? `${Math.floor((100 * read) / size)}%, ` : '');
  return {
    clear,
    show: (file, input, { requests }) => show(() => `${file}: ${done(input)}${withCommas(requests)} requests`),
  };
}

function changesText({ changed, groups }: NonNullable<Result['against']>): string[] {
  const blocks = groups.map(({ cause, count, stricter, requests }) => {
    const rows = requests
      .slice(0, LISTED)
      .map(({ file, line, from, to, client = '', request }) => [
        `${file}:${line}`,
        from,
        { text: to, style: OUTCOME_STYLES[to] },
        client,
        request,
      ]);
    const more = count > LISTED ? `\n… and ${count - LISTED} more. --out writes them all.` : '';
    return `${paint(cause, 'bold')}: ${stricter} stricter, ${count - stricter} milder\n${table(['line', 'now', 'would be', 'client', 'request'], rows)}${more}`;
  });
  return [`Outcomes that would change: ${withCommas(changed)}`, ...blocks];
}

function show({
  requests,
  skipped,
  skips,
  warnings,
  lacking,
  outcomes,
  detections,
  places,
  clients,
  against,
  profiles,
}: Result): void {
  const share = (count: number): string => `${((100 * count) / (requests || 1)).toFixed(2)}%`.padStart(7);
  print(
    `${withCommas(requests)} requests, ${withCommas(skipped)} lines skipped`,
    table(
      ['outcome', 'requests', '  share'],
      OUTCOMES.map((text) => [{ text, style: OUTCOME_STYLES[text] }, outcomes[text], share(outcomes[text])]),
    ),
    detections.length > 0 &&
      table(
        ['top detections', 'votes', 'suspected', 'restricted', 'errors'],
        detections.slice(0, 15).map((row) => [row.detection, row.requests, row.suspected, row.restricted, row.errors]),
      ),
    places.length > 0 &&
      table(
        ['top places', 'detection', 'suspected', 'restricted', 'first match'],
        places.slice(0, 15).map((row) => [row.place, row.detection, row.suspected, row.restricted, row.excerpt ?? '']),
      ),
    clients.length > 0 &&
      table(
        ['top clients', 'requests', 'suspected', 'restricted'],
        clients.map((row) => [row.client, row.requests, row.suspected, row.restricted]),
      ),
    ...(against ? changesText(against) : []),
    ...profiles.map(suggestionText),
    remarksText('Skipped lines', skips),
    remarksText('Warnings', warnings),
    Object.keys(lacking).length > 0 &&
      `Requests were judged without these: ${Object.entries(lacking)
        .map(([part, count]) => `${part} (${count})`)
        .join(', ')}`,
  );
}

export async function replay(logs: string[], options: Options): Promise<void> {
  const files = logsOrStdin(logs);
  const host = await scratchHost(configOrDefault(options.config));
  const other = options.against === undefined ? undefined : await scratchHost(options.against);
  const engine = engineOf(host);
  const [out, html] = await Promise.all(
    [options.out, options.html].map((path) => (path === undefined ? undefined : openOutput(path, files))),
  );
  const report = new Report();
  const finder = new ProfileFinder();
  const changes = other && new Changes();

  const take = (judged: Judged): Promise<unknown> | undefined => {
    const { file, line, event } = judged;
    const client = clientOf(judged, engine);
    report.add(judged, client);
    finder.add(event);
    changes?.add(judged, client);
    if (!out) return undefined;
    const [verdict, against] = judged.verdicts.map(({ id: _, ...rest }) => rest);
    const row = {
      file,
      line,
      time: new Date(event.time),
      client,
      method: event.method,
      url: event.url,
      ...verdict,
      against,
    };
    return out.errored
      ? end(out)
      : out.write(`${jsonText(row)}\n`)
        ? undefined
        : once(out, 'drain').catch(() => end(out));
  };
  const bar = replayProgress();
  const totals = await run(files, other ? [engine, engineOf(other)] : [engine], take, bar.show).finally(bar.clear);
  const result = {
    ...totals,
    ...report.findings(),
    profiles: finder.suggestions(engine.generation.settings),
    against: changes && { changed: changes.changed, groups: changes.groups },
  };
  html?.write(htmlReport(result, files, engine.generation.settings.thresholds));
  await Promise.all([out && end(out), html && end(html), host.close(), other?.close()]);

  if (options.json) print(jsonText(result, 2));
  else show(result);
  if (totals.requests === 0 && totals.skipped > 0)
    throw new CredenceError('BAD_LOG', `no request could be read: ${totals.skips[0]?.reason}`);
}

function end(stream: WriteStream): Promise<void> {
  return finished(stream.end()).catch((error) => {
    throw new CredenceError('BAD_LOG', `${stream.path} cannot be written: ${messageOf(error)}`);
  });
}
