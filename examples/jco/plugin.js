// A plugin with no SDK. Build it with: jco componentize plugin.js --wit ../../wit --disable http fetch-event -o plugin.wasm
import { get } from 'credence:plugin/config@1.2.0';

const ABSTAIN = { labels: [], tags: [], decision: { accepted: 0, restricted: 0, unknown: 1 } };
let maxItems;

/** The contract's errors are strings. A thrown Error would trap, and its message would be lost. */
function guarded(handler) {
  return (...values) => {
    try {
      return handler(...values);
    } catch (error) {
      throw String(error);
    }
  };
}

const detection = {
  name: 'page-size',
  phases: ['decide'],
  reads: ['query'],
  triggers: [[{ test: 'contains', fields: ['query'], values: ['limit='] }]],
  counters: [],
  capabilities: { state: undefined, http: [], env: [] },
  labels: [['on-error', '0.9']],
};

export const handlers = {
  manifest: () => ({ version: '1.0.0', detections: [detection], labels: [] }),
  init: guarded(() => {
    maxItems = BigInt(JSON.parse(get()).max_items ?? 100);
  }),
  decide: guarded((_index, fields) => {
    const limits = new URLSearchParams(new Map(fields).get('query')).getAll('limit');
    if (limits.every((limit) => BigInt(limit) <= maxItems)) return ABSTAIN;
    return { labels: [], tags: ['page-size'], decision: { accepted: 0, restricted: 0.9, unknown: 0.1 } };
  }),
  enrich: () => [],
  decideResponse: () => ABSTAIN,
  feedback() {},
};
