import { wrk } from './support/load.js';
import { interleaved, type Row, ratio, type Section } from './support/measure.js';
import { buildReleased } from './support/released.js';
import { ALL_PLUGINS, need, SECRET, withRig } from './support/rig.js';
import { browser } from './support/traffic.js';

/** In each body, # becomes the number of the call, and @@ an address made from it. */
const CALLS: Record<string, [path: string, body: object]> = {
  Radar: [
    '/radar/attempts',
    { ip_address: '@@', user_agent: browser(1), email: 'u#@example.com', auth_method: 'Password', action: 'sign-in' },
  ],
  reCAPTCHA: [
    '/v1beta1/projects/p/assessments',
    {
      event: {
        userIpAddress: '@@',
        userAgent: browser(1),
        transactionData: { value: '#', cardLastFour: '1111', user: { accountId: 'u#' } },
      },
    },
  ],
  decide: ['/v1/decide', { domain: 'shop-#.example' }],
  'agent-risk': ['/events', { action: 'data:file:read', agent_id: 'a#' }],
};

export const apis: Section = ({ rounds, seconds }) =>
  withRig(async (rig) => {
    need('wrk');
    const now = await rig.credence({ plugin: ALL_PLUGINS });
    const first = await rig.credence({ plugin: ALL_PLUGINS }, undefined, 1, await buildReleased());
    const rows: Row[] = [];
    for (const [name, [path, body]] of Object.entries(CALLS)) {
      const script = rig.write(
        '.lua',
        `local n = 0
         function init(args) n = tonumber(args[1]) * 65536 end
         function request()
           n = n + 1
           local address = string.format('10.%d.%d.%d', bit.band(bit.rshift(n, 16), 255), bit.band(bit.rshift(n, 8), 255), bit.band(n, 255))
           local body = ([[${JSON.stringify(body)}]]):gsub('#', n):gsub('@@', address)
           return wrk.format('POST', '${path}', { ['x-api-key'] = '${SECRET}' }, body)
         end`,
      );
      const side = (port: number) => async () => (await wrk(port, script, Math.min(seconds, 3))).perSecond;
      const rates = await interleaved(rounds, { now: side(now.port), first: side(first.port) });
      rows.push(ratio(`${name} over HTTP, against the first release`, rates.now, rates.first, 'req/s', '≥', 2));
    }
    return rows;
  });
