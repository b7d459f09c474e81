import { readFileSync } from 'node:fs';
import { Command, CommanderError, InvalidArgumentError, Option } from 'commander';
import { CredenceError } from '../base/errors.js';
import { packagePath } from '../system/paths.js';
import { note } from './terminal.js';

const program = new Command('credence')
  .description('Runs sandboxed detections on requests, and fuses their evidence into a verdict.')
  .version(JSON.parse(readFileSync(packagePath('package.json'), 'utf8')).version)
  .addHelpText('after', "\nExample:\n  credence check 'https://example.com/.env'")
  .showHelpAfterError('Add --help for the usage.')
  .exitOverride();

/** A command is the function of its name in commands/NAME.js, and is loaded only when it runs. */
function command(usage: string, description: string, example: string): Command {
  const [name = ''] = usage.split(' ');
  return program
    .command(usage)
    .description(description)
    .addHelpText('after', `\nExample:\n  credence ${example}`)
    .action(async (...values) => (await import(`./commands/${name}.js`))[name === 'new' ? 'create' : name](...values));
}

const config = (): Option => new Option('-c, --config <file>', 'the config (default: credence.toml)');
const engine = (): Option =>
  new Option('--engine <name>', 'the JavaScript engine').choices(['starlingmonkey', 'quickjs']);
const repeated = (value: string, before: string[] = []): string[] => [...before, value];

function numberFrom(min: number, max: number): (text: string) => number {
  return (text) => {
    const value = text.endsWith('%') ? Number(text.slice(0, -1)) / 100 : Number(text);
    if (text.trim() !== '' && value >= min && value <= max) return value;
    throw new InvalidArgumentError(`Give a number from ${min} to ${max}.`);
  };
}

function port(text: string): number {
  if (/^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= 65_535) return Number(text);
  throw new InvalidArgumentError('Give a whole number from 1 to 65535.');
}

command(
  'init',
  'write a first config, which observes and refuses nothing',
  'init --origin http://127.0.0.1:3000 --app wordpress',
)
  .addOption(config())
  .option('--origin <url>', 'where your app listens. Without it, you are asked')
  .option('--app <name>', 'its profile, as `credence profile` lists them, or "other"')
  .option('--port <number>', "the proxy's port (default: 8080, or the next that is not named)", port)
  .option('--admin-port <number>', "the console's port (default: 8090, or the next that is not named)", port);

command('serve [file]', 'open the configured doors', 'serve -c credence.toml').addOption(config());

command(
  'check <url>',
  'judge one request, and show each vote',
  "check 'https://example.com/?id=1+or+1=1' -H 'Accept: */*' --ip 192.0.2.1",
)
  .addOption(config())
  .option('-X, --request <method>', 'the method (default: GET, or POST with -d)')
  .option('-H, --header <header>', 'a header, as "Name: value"; may be repeated', repeated)
  .option('-d, --data <body>', 'the body, or @FILE, or @- for standard input; may be repeated', repeated)
  .option('-A, --user-agent <text>', 'the User-Agent header')
  .option('--ip <address>', "the peer's address")
  .option('--action <name>', 'what the event is, such as sign-in')
  .option('--label <name=value>', 'a label; may be repeated', repeated)
  .option('--status <code>', "the origin's status, to run the response phase too", numberFrom(100, 999))
  .option('--json', 'print the verdict as JSON');

command(
  'replay [logs...]',
  'judge recorded traffic, from files or standard input',
  'replay access.log.gz --out verdicts.jsonl',
)
  .addOption(config())
  .option('--json', 'print the report as JSON')
  .option('--out <file>', 'write a verdict for each request, as JSON Lines')
  .option('--against <file>', 'another config: list the requests whose outcome it would change')
  .option('--html <file>', 'write a self-contained report');

command(
  'tune [logs...]',
  'propose weights and thresholds, or exclusions, from traffic',
  'tune --honest good.log --hostile bad.log --budget 0.1%',
)
  .addOption(config())
  .option('--honest <log>', 'a log of honest requests; may be repeated', repeated)
  .option('--hostile <log>', 'a log of hostile requests; may be repeated', repeated)
  .option('--record', "use the verdict record's reviews and reports")
  .option(
    '--budget <share>',
    'the share of honest requests that may be restricted, as 0.001 or 0.1%',
    numberFrom(1e-6, 0.5),
    0.001,
  )
  .option('--exclusions', 'propose exclusions for the places where several clients are restricted')
  .option('--min-clients <count>', 'how many clients an exclusion needs', numberFrom(2, 1e6), 3)
  .option('--json', 'print the proposal as JSON');

command(
  'learn [logs...]',
  'fit a model to events whose outcome is known, and write a config that uses it',
  'learn payments.jsonl -c credence.toml -o learned.toml',
)
  .addOption(config())
  .requiredOption('-o, --output <file>', 'the new config')
  .option('--record', "use the verdict record's marks and reports")
  .option(
    '--settled <days>',
    'in the record, count as honest what has had no report for this long',
    numberFrom(0, 3650),
  )
  .option('--shadow', 'write the model as a shadow, which has no say')
  .option('--json', 'print the report as JSON');

command(
  'profile [name]',
  'list the profiles for apps, or print one to copy and change',
  'profile wordpress > wordpress.toml',
);

command('validate [file]', 'check a config, and load its plugins', 'validate -c credence.toml').addOption(config());

command(
  'backup <folder>',
  'copy the embedded store to a new folder, also while it is in use',
  'backup /var/backups/credence/monday',
).addOption(config());

command(
  'pack',
  'write a config and its plugins as a folder for Workers, Lambda, Deno or Bun',
  'pack -c credence.toml -o edge',
)
  .addOption(config())
  .requiredOption('-o, --output <folder>', 'where to write it');

/** A command that talks to a running host. Its token is CREDENCE_ADMIN_TOKEN, or the config's. */
const remote = (usage: string, description: string, example: string): Command =>
  command(usage, description, example)
    .addOption(config())
    .option('--admin <url>', "the admin door (default: CREDENCE_ADMIN_URL, or the config's)");
const waiting = (usage: string, description: string, example: string): Command =>
  remote(usage, description, example).option(
    '--timeout <seconds>',
    'how long to wait for every host',
    numberFrom(0, 3600),
    60,
  );

waiting(
  'deploy <file>',
  'put a component live on every host: a file, oci://… or npm:…',
  'deploy plugin.wasm --ref mine --shadow',
)
  .requiredOption('--ref <ref>', 'the plugin to replace or add')
  .option('--shadow', 'run it beside the live version, with no say')
  .option('--set <json>', 'other [[plugin]] keys, such as config')
  .option('-y, --yes', 'give it the new grants that it needs, without a question');

waiting('promote [ref]', "make a plugin's shadow live", 'promote mine').option('--ref <ref>', 'the plugin');

waiting('rollback [ref]', "drop a plugin's shadow, or undo its last change", 'rollback mine')
  .option('--ref <ref>', 'the plugin')
  .option('--to <number>', 'put everything back to a change in the history; 0 is the files', numberFrom(0, 1e12));

remote('status', 'show the hosts, their versions, the overrides and the history', 'status').option(
  '--json',
  'print it as JSON',
);

waiting(
  'overrides',
  'print the changes by call as TOML for the files, or drop one',
  'overrides --drop thresholds.restrict',
).option('--drop <key>', "end the override of this key, as `status` names it, so that the file's value holds");

waiting('history', 'choose between two histories of changes that have met', 'history --take 3f2a9c1e')
  .option('--take <id>', 'put every host on the other history with this id, as a new change')
  .option('--drop <id>', 'forget the other history with this id');

remote('bans', 'list the banned clients, or add or lift a ban', 'bans --add 203.0.113.9 --seconds 600')
  .option('--add <address>', 'ban an IPv4 address, or the /64 of an IPv6 address')
  .option('--seconds <number>', 'for how long (default: bans.seconds)', numberFrom(1, 365 * 86_400))
  .option('--reason <text>', 'why')
  .option('--lift <address>', 'end a ban')
  .option('--plain', 'print only the addresses, one to a line, for a firewall')
  .option('--json', 'print it as JSON');

command('alert', 'send a test to each [[alert]] of a config', 'alert -c credence.toml').addOption(config());

command('new <name>', 'make a plugin project', 'new my-plugin');

command(
  'test [filters...]',
  "run a plugin project's tests against its component, and try what could make it fail",
  'test --engine quickjs',
)
  .option('--source', 'run the source instead, which is quicker, and has no limits')
  .option('--compiled', 'run the component of the default engine, even with --watch')
  .addOption(engine())
  .option('--watch', 'run them again whenever a file changes');

command('build <file>', 'compile a TypeScript plugin to a component', 'build plugin.ts -o plugin.wasm')
  .option('-o, --output <file>', 'the component (default: the source, with .wasm)')
  .addOption(engine())
  .option('--watch', 'build with quickjs on each save, for a running serve, and leave the output alone');

command(
  'push <file> <reference>',
  'publish a component to an OCI registry',
  'push plugin.wasm oci://registry.example/team/mine:1.2',
);

command('inspect <file>', 'show what a plugin holds and wants', 'inspect plugin.wasm').option(
  '--json',
  'print it as JSON',
);

// A reader such as `head` may close the pipe before we have finished.
process.stdout.on('error', (error: NodeJS.ErrnoException) => process.exit(error.code === 'EPIPE' ? 0 : 1));

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : 2;
  else {
    note(error instanceof CredenceError ? error.message : String((error as Error).stack ?? error));
    process.exitCode = error instanceof CredenceError && error.code === 'BAD_ARGUMENT' ? 2 : 1;
  }
}
