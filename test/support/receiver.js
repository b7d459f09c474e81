import { text } from 'node:stream/consumers';
import { listen } from './index.js';

/** A receiver of alerts. `answer(number)` gives the status for each call, or nothing to leave it unanswered. */
export async function receiver(answer = () => 200) {
  const calls = [];
  const url = await listen(async (request, response) => {
    const body = await text(request);
    const status = answer(calls.push({ headers: request.headers, body, ...JSON.parse(body) }));
    if (status) response.writeHead(status).end();
  });
  return { url: `${url}/hook/very-secret`, calls, types: () => calls.map(({ type }) => type.replace('credence.', '')) };
}
