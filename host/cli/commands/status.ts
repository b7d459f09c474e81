import { conditionOf } from '../../admin/console/condition.js';
import type { Status } from '../../admin/fleet.js';
import { AdminClient, type AdminOptions } from '../admin-client.js';
import { type Cell, jsonText, paint, print, table } from '../terminal.js';

const STATE_STYLES = { applies: 'green', 'set aside': 'red', elsewhere: 'yellow' } as const;
const timeOf = (time: number): string => new Date(time).toISOString().slice(0, 19);

const LEVEL_STYLES = { good: 'green', waiting: 'yellow', bad: 'red' } as const;

function conditionCell(host: Status['hosts'][number], newest: number): Cell {
  const { level, text } = conditionOf(host, newest);
  return { text, style: LEVEL_STYLES[level] };
}

/** One row for each shadow, with what all the hosts have counted. */
function shadowRows({ hosts }: Status): Cell[][] {
  const rows = new Map<string, [string, number, number, number]>();
  for (const { ref, shadow } of hosts.flatMap(({ plugins }) => plugins)) {
    if (!shadow) continue;
    const name = `${ref} ${shadow.sha256.slice(0, 12)}`;
    const [, compared, disagreements, errors] = rows.get(name) ?? [name, 0, 0, 0];
    rows.set(name, [name, compared + shadow.compared, disagreements + shadow.disagreements, errors + shadow.errors]);
  }
  return [...rows.values()];
}

export async function status(options: AdminOptions & { json?: boolean }): Promise<void> {
  const found = await (await AdminClient.open(options)).call<Status>('GET', '/status');
  if (options.json) return print(jsonText(found, 2));
  const { persist, number, hosts, history, stateProblem, overrides = [], otherHistories = [] } = found;
  const versions = ({ plugins }: Status['hosts'][number]): string =>
    plugins.map(({ ref, sha256 }) => `${ref} ${sha256.slice(0, 12)}`).join(', ');
  const shadows = shadowRows(found);
  print(
    stateProblem && paint(`Stateful detections cannot vote: ${stateProblem}`, 'red'),
    table(
      ['host', 'change', 'plugins', 'state'],
      hosts.map((host) => [host.name, host.number, versions(host), conditionCell(host, number)]),
    ),
    shadows.length > 0 && table(['shadow', 'compared', 'disagreements', 'errors'], shadows),
    overrides.length > 0 &&
      table(
        ['override', 'value', 'in the files', 'change', 'here'],
        overrides.map(({ key, value, file, number: own, state }) => [
          key,
          value,
          file,
          own,
          { text: state, style: STATE_STYLES[state] },
        ]),
      ),
    ...otherHistories.map(({ id, number: own, time, what, host }) =>
      paint(
        `Another history ends at change ${own} (${what}, through ${host}, ${timeOf(time)} UTC), and is not run. ` +
          `Choose with: credence history --take ${id}, or --drop ${id}`,
        'red',
      ),
    ),
    history.length > 0 &&
      table(
        ['change', 'when (UTC)', 'what', 'through'],
        history.map(({ number: own, time, what, host }) => [own, timeOf(time), what, host]),
      ),
    !persist && 'A restart will undo the changes made by call. Set admin.persist = true to keep them.',
  );
}
