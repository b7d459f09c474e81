import { CredenceError, messageOf } from '../../base/errors.js';
import type { Maybe } from '../../base/maybe.js';
import type { Engine } from '../../engine/engine.js';
import type { Verdict } from '../../judge/types.js';
import { headerMap } from '../../request/head.js';
import type { EventInput } from '../../request/types.js';
import { type Input, openInput } from '../../system/input.js';
import { lackingIn } from '../logs/entry.js';
import { readLog } from '../logs/read.js';

const PLACES_KEPT = 20;
const MAX_REASONS = 100;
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

/** Lines that have something in common, and the first few of them. */
export interface Remark {
  reason: string;
  count: number;
  lines: { file: string; line: number }[];
}

export interface Totals {
  requests: number;
  skipped: number;
  skips: Remark[];
  warnings: Remark[];
  /** How many requests had no `client`, `time`, `host` or `method`, whatever their format, or in JSON no `status`. */
  lacking: Record<string, number>;
}

function remark(remarks: Remark[], reason: string, file: string, line: number): void {
  const key =
    remarks.length >= MAX_REASONS && !remarks.some((entry) => entry.reason === reason) ? 'other reasons' : reason;
  const entry =
    remarks.find((known) => known.reason === key) ??
    (remarks[remarks.push({ reason: key, count: 0, lines: [] }) - 1] as Remark);
  if (entry.count++ < PLACES_KEPT) entry.lines.push({ file, line });
}

/** Judges each request of some logs on each engine, in order and at its own time. */
export async function replay(
  files: string[],
  engines: Engine[],
  onJudged: (judged: Judged) => Maybe<unknown>,
  onProgress: (file: string, input: Input, totals: Totals) => void = () => {},
): Promise<Totals> {
  const totals: Totals = { requests: 0, skipped: 0, skips: [], warnings: [], lacking: {} };
  let clock = Date.now();
  for (const file of files) {
    const input = await openInput(file);
    const skip = (reason: string, line: number): void => {
      totals.skipped++;
      remark(totals.skips, reason, file, line);
    };
    for await (const batch of readLog(input.text, engines[0]?.generation.settings.replay.keys)) {
      for (const { line, reading } of batch) {
        if (typeof reading === 'string') {
          skip(reading, line);
          continue;
        }
        const loggedTime = reading.event.time;
        // A record with no time follows straight on the one before.
        clock = (reading.event.time as number | undefined) ?? clock;
        const event = Object.assign(reading.event, { time: clock });
        const verdicts: Verdict[] = [];
        try {
          for (const engine of engines) {
            verdicts.push(await engine.evaluate(event));
            await engine.idle();
          }
        } catch (error) {
          if (!(error instanceof CredenceError || error instanceof TypeError)) throw error;
          skip(messageOf(error), line);
          continue;
        }
        totals.requests++;
        for (const part of event.url === undefined ? [] : lackingIn({ ...event, time: loggedTime }))
          totals.lacking[part] = (totals.lacking[part] ?? 0) + 1;
        if (reading.lacksStatus) totals.lacking.status = (totals.lacking.status ?? 0) + 1;
        const judged = { file, line, event, hostile: reading.hostile, verdicts };
        if (reading.warning) remark(totals.warnings, reading.warning, file, line);
        if (reading.isChain && clientOf(judged, engines[0] as Engine) === event.ip)
          remark(totals.warnings, UNTRUSTED_CHAIN, file, line);
        await onJudged(judged);
      }
      onProgress(file, input, totals);
    }
  }
  return totals;
}

/** The client of a logged request, whose own address may be that of a trusted proxy. */
export function clientOf({ event }: Judged, { generation: { client } }: Engine): string | undefined {
  return client.trusts(event.ip) ? client.resolve(event.ip, headerMap(event.headers)) : event.ip;
}
