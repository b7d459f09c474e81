import type { Status } from '../../admin/fleet.js';
import { AdminClient, type AdminOptions } from '../admin-client.js';
import { type Cell, jsonText, paint, print, table } from '../terminal.js';

const STATE_STYLES = { applies: 'green', 'set aside': 'red', elsewhere: 'yellow' } as const;
const timeOf = (time: number): string => new Date(time).toISOString().slice(0, 19);

function conditionOf(
  { gone, silentSeconds, failed, setAside, refusedFiles, problem, number }: Status['hosts'][number],
  newest: number,
): Cell {
  if (gone || silentSeconds > 3) return { text: `silent for ${silentSeconds} s`, style: 'yellow' };
  const aside = setAside
    ?.map((one) => `change ${one.number} is set aside (${one.keys.join(', ')}): ${one.error}`)
    .join('; ');
  const refused = refusedFiles && `runs its earlier files, since a reload was refused: ${refusedFiles}`;
  const error = problem ?? refused ?? aside ?? (failed && `cannot load change ${failed.number}: ${failed.error}`);
  if (error) return { text: error, style: 'red' };
  return number < newest ? { text: 'switching', style: 'yellow' } : { text: 'up to date', style: 'green' };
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
      hosts.map((host) => [host.name, host.number, versions(host), conditionOf(host, number)]),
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
