import { once } from 'node:events';
import { createWriteStream, existsSync, realpathSync, type WriteStream } from 'node:fs';
import { finished } from 'node:stream/promises';
import { OUTCOMES } from '../../decision/mass.js';
import { headerMap } from '../../engine/event.js';
import { CredenceError, messageOf } from '../../errors.js';
import { engineOf } from '../../host.js';
import { type Judged, type Remark, replay as run, type Totals } from '../../replay/replay.js';
import { type Findings, Report } from '../../replay/report.js';
import { configOrDefault, scratchHost } from '../setup.js';
import { jsonText, OUTCOME_STYLES, paint, print, progress, table } from '../terminal.js';

export interface Options {
  config?: string;
  json?: boolean;
  out?: string;
}

export function logsOrStdin(files: string[]): string[] {
  if (files.length === 0 && process.stdin.isTTY)
    throw new CredenceError('BAD_ARGUMENT', 'name a log file, or pipe one in');
  const missing = files.find((file) => file !== '-' && !existsSync(file));
  if (missing) throw new CredenceError('BAD_LOG', `${missing}: there is no such file. Check the path`);
  return files.length > 0 ? files : ['-'];
}

async function openOutput(path: string, inputs: string[]): Promise<WriteStream> {
  if (existsSync(path) && inputs.some((input) => input !== '-' && realpathSync(input) === realpathSync(path))) {
    throw new CredenceError('BAD_ARGUMENT', `${path} is one of the logs, and would be overwritten. Name another file`);
  }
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

function show({ requests, skipped, skips, warnings, outcomes, detections, clients }: Totals & Findings): void {
  const share = (count: number): string => `${((100 * count) / (requests || 1)).toFixed(2)}%`.padStart(7);
  print(
    `${requests.toLocaleString('en-US')} requests, ${skipped.toLocaleString('en-US')} lines skipped`,
    table(
      ['outcome', 'requests', '  share'],
      OUTCOMES.map((text) => [{ text, style: OUTCOME_STYLES[text] }, outcomes[text], share(outcomes[text])]),
    ),
    detections.length > 0 &&
      table(
        ['top detections', 'votes', 'suspected', 'restricted', 'errors'],
        detections.slice(0, 15).map((row) => [row.detection, row.requests, row.suspected, row.restricted, row.errors]),
      ),
    clients.length > 0 &&
      table(
        ['top clients', 'requests', 'suspected', 'restricted'],
        clients.map((row) => [row.client, row.requests, row.suspected, row.restricted]),
      ),
    remarksText('Skipped lines', skips),
    remarksText('Warnings', warnings),
  );
}

export async function replay(logs: string[], options: Options): Promise<void> {
  const files = logsOrStdin(logs);
  const host = await scratchHost(configOrDefault(options.config));
  const engine = engineOf(host);
  const out = options.out === undefined ? undefined : await openOutput(options.out, files);
  const report = new Report();
  const { client: rules } = engine.generation;
  const bar = progress();

  const take = (judged: Judged): Promise<unknown> | undefined => {
    const { file, line, event, verdicts } = judged;
    const client = rules.trusts(event.ip) ? rules.resolve(event.ip, headerMap(event.headers)) : event.ip;
    report.add(judged, client);
    if (!out) return undefined;
    if (out.errored) throw new CredenceError('BAD_LOG', `${options.out} cannot be written: ${out.errored.message}`);
    const { id: _, ...verdict } = verdicts[0] ?? {};
    const row = { file, line, time: new Date(event.time), client, method: event.method, url: event.url, ...verdict };
    return out.write(`${jsonText(row)}\n`) ? undefined : once(out, 'drain');
  };
  const totals = await run(files, [engine], take, (file, { read, size }, { requests }) =>
    bar.show(
      () =>
        `${file}: ${size ? `${Math.floor((100 * read) / size)}%, ` : ''}${requests.toLocaleString('en-US')} requests`,
    ),
  );
  bar.clear();
  if (out) await finished(out.end());
  await host.close();

  const result = { ...totals, ...report.findings() };
  if (options.json) print(jsonText(result, 2));
  else show(result);
  if (totals.requests === 0 && totals.skipped > 0)
    throw new CredenceError('BAD_LOG', `no request could be read: ${totals.skips[0]?.reason}`);
}
