import { buffer } from 'node:stream/consumers';
import { canonicalAddress } from '../../base/address.js';
import { CredenceError, messageOf } from '../../base/errors.js';
import type { Verdict, Vote } from '../../judge/types.js';
import { nameOf, pull, speaks } from '../../judge/verdict.js';
import { readBounded } from '../../system/files.js';
import { configOrDefault, scratchHost } from '../setup.js';
import { type Cell, jsonText, OUTCOME_STYLES, paint, print, table } from '../terminal.js';

export interface Options {
  config?: string;
  request?: string;
  header?: string[];
  data?: string[];
  userAgent?: string;
  label?: string[];
  action?: string;
  status?: number;
  ip?: string;
  json?: boolean;
}

function pairs(entries: string[], separator: string, usage: string): [string, string][] {
  return entries.map((entry) => {
    const at = entry.indexOf(separator);
    if (at < 1) throw new CredenceError('BAD_ARGUMENT', `"${entry}" has no name. Write ${usage}`);
    return [entry.slice(0, at).trim(), entry.slice(at + 1).trim()];
  });
}

async function dataOf(entry: string): Promise<Buffer> {
  if (!entry.startsWith('@')) return Buffer.from(entry);
  if (entry === '@-') return buffer(process.stdin);
  return readBounded(entry.slice(1), 256).catch((error) => {
    throw new CredenceError('BAD_ARGUMENT', `-d ${entry}: ${messageOf(error)}`);
  });
}

function row(vote: Vote): Cell[] {
  const { accepted, unknown, restricted } = vote.decision;
  return [
    nameOf(vote),
    ...[accepted, unknown, restricted].map((mass) => mass.toFixed(2)),
    String(vote.weight),
    vote.error ? { text: `error: ${vote.error}`, style: 'red' } : vote.tags.join(', '),
  ];
}

/** The detections that spoke, the strongest first, then where they matched, and last those that abstained. */
function votesText(votes: Vote[]): (string | false)[] {
  if (votes.length === 0) return ['No plugin sees this request.'];
  const spoke = votes.filter(speaks).sort((a, b) => Math.abs(pull(b)) - Math.abs(pull(a)));
  const matches = spoke.flatMap(
    (vote) => vote.evidence?.map(({ field, excerpt = '' }) => [nameOf(vote), field, excerpt]) ?? [],
  );
  const silent = votes.filter((vote) => !speaks(vote)).map(nameOf);
  return [
    spoke.length > 0
      ? table(['detection', 'accept', 'unknown', 'restrict', 'weight', 'tags'], spoke.map(row))
      : 'No detection had anything to say.',
    matches.length > 0 && table(['detection', 'place', 'matched'], matches),
    silent.length > 0 && paint(`Abstained: ${silent.join(', ')}`, 'dim'),
  ];
}

function show(verdict: Verdict): void {
  const { outcome, blocked, score, conflict, votes, labels, body } = verdict;
  const observed = outcome === 'restricted' && !blocked ? ' (observed only)' : '';
  print(
    `${paint(outcome, OUTCOME_STYLES[outcome])}${observed}  score ${score.toFixed(3)}  conflict ${conflict.toFixed(3)}`,
    ...votesText(votes),
    Object.keys(labels).length > 0 && table(['label', 'value'], Object.entries(labels)),
    body &&
      body !== 'full' &&
      `The body ${body === 'partial' ? 'was inspected only in part' : 'has an encoding or a format that cannot be read'}.`,
  );
}

export async function check(target: string, options: Options): Promise<void> {
  const headers = pairs(options.header ?? [], ':', "-H 'Name: value'");
  const labels = Object.fromEntries(pairs(options.label ?? [], '=', '--label name=value'));
  if (options.ip && !canonicalAddress(options.ip))
    throw new CredenceError('BAD_ARGUMENT', `--ip ${options.ip} is not an address`);
  if (options.userAgent) headers.push(['user-agent', options.userAgent]);
  const parts = await Promise.all((options.data ?? []).map(dataOf));
  const body = options.data && Buffer.concat(parts.flatMap((part, at) => (at ? [Buffer.from('&'), part] : [part])));
  // These are what curl would send.
  for (const [name, value] of body
    ? [
        ['content-type', 'application/x-www-form-urlencoded'],
        ['content-length', `${body.length}`],
      ]
    : []) {
    if (!headers.some(([given]) => given.toLowerCase() === name)) headers.push([name as string, value as string]);
  }

  const host = await scratchHost(configOrDefault(options.config));
  const verdict = await host.evaluate({
    method: options.request ?? (body ? 'POST' : 'GET'),
    url: /^(?:\/|[a-z][a-z0-9+.-]*:\/\/)/i.test(target) ? target : `http://${target}`,
    headers,
    body,
    labels,
    ip: options.ip,
    action: options.action,
    response: options.status ? { status: options.status } : undefined,
  });
  await host.close();
  if (options.json) print(jsonText(verdict, 2));
  else show(verdict);
}
