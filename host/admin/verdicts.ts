import { Rejection, readJson } from '../transport/json.js';
import type { Handler } from './control.js';

const MAX_JSON_BYTES = 1 << 20;
const MAX_PAGE = 500;

export function found<T>(value: T | undefined): { body: T } {
  if (value === undefined)
    throw new Rejection(404, 'the record does not hold that id. It keeps what is suspected or restricted, for a time');
  return { body: value };
}

export const verdictRoutes: Record<string, Handler> = {
  async 'GET /verdicts'({ pool }, _request, _parameters, query) {
    const limit = Math.min(MAX_PAGE, Math.max(1, Math.floor(Number(query.get('limit'))) || 50));
    return {
      body: await pool.any('search', {
        text: query.get('q')?.trim(),
        before: query.get('before') ?? undefined,
        limit,
      }),
    };
  },
  'GET /verdicts/:id': async ({ pool }, _request, { id = '' }) => found(await pool.any('find', id)),
  async 'POST /verdicts/:id/report'({ pool }, request, { id = '' }) {
    return found(await pool.any('report', id, (await readJson(request, MAX_JSON_BYTES)).report as string));
  },
  async 'PUT /verdicts/:id/review'({ pool }, request, { id = '' }) {
    const { review } = await readJson(request, MAX_JSON_BYTES);
    if (review !== 'right' && review !== 'wrong')
      throw new Rejection(400, 'send { "review": "right" } or { "review": "wrong" }');
    return found(await pool.any('review', id, review));
  },
};
