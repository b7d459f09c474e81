import { existsSync, writeFileSync } from 'node:fs';
import { dirname, join, relative, resolve, sep } from 'node:path';
import { createInterface } from 'node:readline';
import { CredenceError, messageOf } from '../../base/errors.js';
import { loadConfig } from '../../config/load.js';
import { noProfile, PROFILES } from '../../config/profiles.js';
import { packagePath } from '../../system/paths.js';
import { configFile } from '../setup.js';
import { note, paint, print } from '../terminal.js';

const SCHEMA = 'credence.schema.json';
const DEFAULT_ORIGIN = 'http://127.0.0.1:3000';
const NO_PROFILE = 'other';

interface Options {
  config?: string;
  origin?: string;
  app?: string;
  port?: number;
  adminPort?: number;
}

/** Takes a port alone, or a host and port, as people type them. */
async function checkedOrigin(typed: string): Promise<string> {
  const url = /^\d+$/.test(typed)
    ? `http://127.0.0.1:${typed}`
    : /^unix:|:\/\//.test(typed)
      ? typed
      : `http://${typed}`;
  await loadConfig({ proxy: { listen: 0, upstream: url } }).catch(() => {
    const remedy = `Give your app's address, such as ${DEFAULT_ORIGIN} or unix:/run/app.sock`;
    throw new CredenceError('BAD_ARGUMENT', `the origin must be http or https, with no path or password. ${remedy}`);
  });
  return url.replace(/(?<=^http.*)\/$/, '');
}

async function checkedApp(typed: string): Promise<string> {
  const name = typed
    .toLowerCase()
    .replace(/^builtin:/, '')
    .replace(/^none$/, NO_PROFILE);
  if (name === NO_PROFILE || Object.hasOwn(PROFILES, name)) return name;
  throw new CredenceError('BAD_ARGUMENT', `${noProfile(name)}\nFor any other app, give "${NO_PROFILE}"`);
}

/** Asks for what the flags leave open. Answers may come through a pipe, and only a person is asked twice. */
async function answersTo({ origin, app }: Options): Promise<{ origin: string; app: string }> {
  if (origin !== undefined && (app !== undefined || !process.stdin.isTTY))
    return { origin: await checkedOrigin(origin), app: await checkedApp(app ?? NO_PROFILE) };
  const reader = createInterface({ input: process.stdin, output: process.stderr });
  const lines = reader[Symbol.asyncIterator]();
  async function ask(question: string, fallback: string, check: (typed: string) => Promise<string>): Promise<string> {
    for (;;) {
      reader.setPrompt(`${question} [${fallback}] `);
      reader.prompt();
      const { value, done } = await lines.next();
      if (done)
        throw new CredenceError('BAD_ARGUMENT', '\nThere was no answer. Give --origin URL, and perhaps --app NAME');
      try {
        return await check(value.trim() || fallback);
      } catch (error) {
        if (!process.stdin.isTTY) throw error;
        note(messageOf(error));
      }
    }
  }
  try {
    const which = `Which app is it: ${Object.keys(PROFILES).join(', ')} or ${NO_PROFILE}?`;
    return {
      origin: await (origin === undefined
        ? ask('Where does your app listen?', DEFAULT_ORIGIN, checkedOrigin)
        : checkedOrigin(origin)),
      app: await (app === undefined ? ask(which, NO_PROFILE, checkedApp) : checkedApp(app)),
    };
  } finally {
    reader.close();
  }
}

/** No two of the app, the proxy and the console share a port. A default gives way, and a flag is refused. */
function portsFor(origin: string, { port, adminPort }: Options): [proxy: number, admin: number] {
  const local = /^\w+:\/\/(?:localhost|127\.0\.0\.1|0\.0\.0\.0):(\d+)$/i.exec(origin)?.[1];
  const taken = [local && Number(local), port, adminPort].filter((one) => one !== undefined);
  const twice = taken.find((one, at) => taken.indexOf(one) !== at);
  if (twice)
    throw new CredenceError(
      'BAD_ARGUMENT',
      `the port ${twice} is named twice. Give the app, --port and --admin-port one each`,
    );
  const free = (usual: number): number => (taken.includes(usual) ? free(usual + 1) : usual);
  return [port ?? free(8080), adminPort ?? free(8090)];
}

/** Through node_modules where that leads to it, since such a path outlasts an upgrade. */
function schemaFrom(folder: string): string {
  const installed = join(folder, 'node_modules', 'credence', SCHEMA);
  const path = relative(folder, existsSync(installed) ? installed : packagePath(SCHEMA)).replaceAll(sep, '/');
  return encodeURI(path.startsWith('../') ? path : `./${path}`);
}

function configText(schema: string, origin: string, app: string, proxyPort: number, adminPort: number): string {
  const profile = app === NO_PROFILE ? '' : `include = ["builtin:${app}"]    # settings for ${PROFILES[app]?.app}\n\n`;
  return `#:schema ${schema}

${profile}[thresholds]
observe_only = true    # judges and logs, and refuses nothing. To enforce, set it to false

[[plugin]]    # finds attacks in requests
ref = "web"
path = "builtin:web"

[[plugin]]    # limits floods, scans and guessing
ref = "traffic"
path = "builtin:traffic"

[proxy]
listen = "127.0.0.1:${proxyPort}"    # send your traffic here
upstream = ${JSON.stringify(origin)}    # your app

[client_ip]
trusted_proxies = []    # the addresses of any load balancer in front, or all its visitors count as one client

[admin]
listen = "127.0.0.1:${adminPort}"    # the console
persist = true    # changes made there outlast a restart
`;
}

export async function init(options: Options): Promise<void> {
  const file = configFile(options.config);
  if (existsSync(file))
    throw new CredenceError('BAD_ARGUMENT', `${file} exists already, and is left as it is. Name another file with -c`);
  if (!existsSync(dirname(file)))
    throw new CredenceError(
      'BAD_ARGUMENT',
      `${file} cannot be written: there is no folder ${dirname(file)}. Make it first`,
    );
  const { origin, app } = await answersTo(options);
  const [proxyPort, adminPort] = portsFor(origin, options);
  try {
    writeFileSync(file, configText(schemaFrom(dirname(resolve(file))), origin, app, proxyPort, adminPort), {
      flag: 'wx',
    });
  } catch (error) {
    throw new CredenceError('BAD_ARGUMENT', `${file} cannot be written: ${messageOf(error)}`);
  }
  const steps = [
    `npx credence serve${options.config ? ` -c ${file}` : ''}`,
    `curl -i 'http://127.0.0.1:${proxyPort}/?id=1+or+1=1'    # in another terminal`,
  ];
  print(
    paint(`Wrote ${file}. Next:`),
    steps.map((step) => `  ${paint(step)}`).join('\n'),
    `It only observes for now: that attack passes, and the console at http://127.0.0.1:${adminPort} shows it as restricted.\n` +
      "The console's token will be in .credence/admin.token, beside the config, or else in CREDENCE_DATA_DIR.\nTo enforce, set observe_only = false.",
  );
}
