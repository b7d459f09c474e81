import type { Decision, Outcome, Thresholds } from '../../common/decision/mass.js';
import { clip } from '../base/text.js';
import type { Exchange } from '../judge/exchange.js';
import { methodsOf } from '../judge/exclusions.js';
import { isSignedIn } from '../judge/sessions.js';
import type { Verdict, Vote } from '../judge/types.js';
import { speaks } from '../judge/verdict.js';
import type { Event } from '../request/event.js';
import { hasSecretInPath } from '../request/secrets.js';
import type { BodySeen } from '../request/types.js';

/** A verdict with enough of its event to explain it alone. Of a body or a query's values, it holds only the excerpts. */
export interface Summary {
  id: string;
  outcome: Outcome;
  blocked: boolean;
  score: number;
  client?: string;
  action?: string;
  method?: string;
  host?: string;
  path?: string;
  /** The names of the query's parameters. Values can hold tokens. */
  query?: string;
  agent?: string;
  route?: string;
  status?: number;
  body?: BodySeen;
  ms: number;
  /** A log line has the rest only if a detection spoke. `votes` leaves out those that were silent. */
  tags?: string[];
  decision?: Decision;
  conflict?: number;
  count?: number;
  thresholds?: Thresholds & { combine: string };
  votes?: (Vote & { version: string })[];
  /** Only in the record: the methods that its headers name as well, and whether it was a signed-in user's own request. */
  overrides?: string[];
  signedIn?: true;
}

function parameterNames(query: string): string {
  // Base64 with its padding looks like a name.
  const pair = /(^|&)(?:(?![A-Za-z0-9]{15,}=(?:&|$))([\w.%[\]-]{1,40})=(?!=))?[^&]*/g;
  return clip(query.slice(0, 2048).replace(pair, '$1$2'), 200);
}

export function pathOf({ rawPath, labels }: Event): string | undefined {
  if (hasSecretInPath(labels)) return labels.get('route');
  // Servlet containers put session ids in the path, and a fragment can hold a token.
  return rawPath && clip(rawPath.replace(/(;\w*sess\w*=)[^/;]*|(#).*/gis, '$1$2'), 512);
}

export function summarize(
  { event, policy, voting, elapsed, learned }: Exchange,
  verdict: Verdict,
  full: boolean = false,
): Summary {
  const agent = event.headers.get('user-agent');
  const host = event.headers.get('host');
  const summary: Summary = {
    id: verdict.id,
    outcome: verdict.outcome,
    blocked: verdict.blocked,
    score: verdict.score,
    client: event.ip,
    action: event.action === 'request' ? undefined : clip(event.action, 64),
    method: event.method && clip(event.method, 32),
    host: host && clip(host, 255),
    path: pathOf(event),
    query: event.query ? parameterNames(event.query) : undefined,
    agent: agent && clip(agent, 256),
    route: event.labels.get('route'),
    status: event.status,
    body: verdict.body,
    ms: Math.round(elapsed * 1000) / 1000,
  };
  if (!full && voting.cast.size === 0 && !learned && verdict.tags.length === 0) return summary;
  const { restrict, suspicious, trust, combine } = policy;
  summary.tags = verdict.tags;
  summary.decision = verdict.decision;
  summary.conflict = verdict.conflict;
  summary.count = verdict.count;
  summary.thresholds = { restrict, suspicious, trust, combine };
  const overrides = full ? methodsOf(event).slice(1) : [];
  if (overrides.length > 0) summary.overrides = overrides.map((method) => clip(method, 40));
  if (full && isSignedIn(event)) summary.signedIn = true;
  summary.votes = [];
  for (const [slot, vote] of voting.cast) {
    if (!speaks(vote)) continue;
    const { plugin, detection, decision, weight, tags, error, retryAfter } = vote;
    // Logs travel far, and get the place alone.
    const evidence = full ? vote.evidence : vote.evidence?.map(({ field }) => ({ field }));
    const version = slot.plugin.sha256.slice(0, 12);
    summary.votes.push({ plugin, detection, decision, weight, tags, error, evidence, retryAfter, version });
  }
  for (const vote of learned?.votes ?? []) summary.votes.push({ ...vote, version: '' });
  return summary;
}
