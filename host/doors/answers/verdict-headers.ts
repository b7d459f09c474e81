import type { Verdict } from '../../judge/types.js';

const MAX_TAGS_LENGTH = 1024;

/** CGI-style servers read `Credence_Outcome` as the same header. */
export function isVerdictHeader(lowerCaseName: string): boolean {
  return lowerCaseName.startsWith('credence-') || lowerCaseName.startsWith('credence_');
}

function tagList(tags: string[]): string {
  let list = '';
  for (const tag of tags) {
    const safe = tag.toWellFormed().replace(/[^\w:./-]+/g, encodeURIComponent);
    if (list.length + safe.length < MAX_TAGS_LENGTH) list += list ? `,${safe}` : safe;
  }
  return list;
}

/** What the origin is told, as names and values in turn. All are always sent, so that each replaces a forged copy. */
export function verdictHeaders({ id, outcome, score, tags }: Verdict): string[] {
  const rounded = String(Math.round(score * 1e4) / 1e4);
  return [
    'Credence-Outcome',
    outcome,
    'Credence-Score',
    rounded,
    'Credence-Tags',
    tagList(tags),
    'Credence-Request-Id',
    id,
  ];
}
