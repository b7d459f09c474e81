import type { Maybe } from '../../base/maybe.js';
import type { Engine } from '../../engine/engine.js';
import type { Verdict } from '../../judge/types.js';
import { headerMap } from '../../request/head.js';
import type { EventInput } from '../../request/types.js';
import type { Input } from '../../system/input.js';
import { lackingIn } from '../logs/entry.js';
import { Reader, type Remark, remark } from './reader.js';

const UNTRUSTED_CHAIN =
  'it has a chain of addresses, and the last was taken for the client. If that is your proxy, add it to client_ip.trusted_proxies';

/** One request, with the verdict of each engine. */
export interface Judged {
  file: string;
  line: number;
  event: EventInput & { time: number };
  hostile?: boolean;
  verdicts: Verdict[];
}

export interface Totals {
  requests: number;
  skipped: number;
  skips: Remark[];
  warnings: Remark[];
  /** How many requests had no `client`, `time`, `host` or `method`, whatever their format, or in JSON no `status`. */
  lacking: Record<string, number>;
}

/** Judges each request of some logs on each engine, in order and at its own time. */
export async function replay(
  files: string[],
  engines: Engine[],
  onJudged: (judged: Judged) => Maybe<unknown>,
  onProgress: (file: string, input: Input, totals: Totals) => void = () => {},
): Promise<Totals> {
  const reader = new Reader(engines[0]?.generation.settings.replay.keys, Date.now());
  const totals: Totals = { requests: 0, skipped: 0, skips: reader.skips, warnings: [], lacking: {} };
  for await (const { file, input, batch } of reader.read(files)) {
    for (const logged of batch) {
      const { line, event, reading, isTimed } = logged;
      const verdicts: Verdict[] = [];
      const judge = async (): Promise<void> => {
        for (const engine of engines) {
          verdicts.push(await engine.evaluate(event));
          await engine.idle();
        }
      };
      if (!(await reader.attempt(logged, judge))) continue;
      totals.requests++;
      for (const part of event.url === undefined ? [] : lackingIn(isTimed ? event : { ...event, time: undefined }))
        totals.lacking[part] = (totals.lacking[part] ?? 0) + 1;
      if (reading.lacksStatus) totals.lacking.status = (totals.lacking.status ?? 0) + 1;
      const judged = { file, line, event, hostile: reading.hostile, verdicts };
      if (reading.warning) remark(totals.warnings, reading.warning, file, line);
      if (reading.isChain && clientOf(judged, engines[0] as Engine) === event.ip)
        remark(totals.warnings, UNTRUSTED_CHAIN, file, line);
      await onJudged(judged);
    }
    totals.skipped = reader.skipped;
    onProgress(file, input, totals);
  }
  return totals;
}

/** The client of a logged request, whose own address may be that of a trusted proxy. */
export function clientOf({ event }: Judged, { generation: { client } }: Engine): string | undefined {
  return client.trusts(event.ip) ? client.resolve(event.ip, headerMap(event.headers)) : event.ip;
}
