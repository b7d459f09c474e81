import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { z } from 'zod';
import { messageOf } from '../base/errors.js';
import { decodeFile } from '../base/text.js';
import { readSecret } from '../config/secret.js';
import type { Secret } from '../config/values.js';
import { readBounded } from '../system/files.js';

const HELPER_TIME_LIMIT_MS = 20_000;
/** Docker Hub's name in a Docker config. */
const HUB = 'https://index.docker.io/v1/';

/** An Authorization header, or a token that the registry's token service takes in place of a password. */
export type Login = { authorization: string } | { refreshToken: string };

const text = z.string().optional();
const dockerConfig = z.object({
  auths: z.record(z.string(), z.object({ auth: text, username: text, password: text, identitytoken: text })).nullish(),
  credHelpers: z.record(z.string(), z.string()).nullish(),
  credsStore: text,
});

const basic = (pair: string): Login => ({ authorization: `Basic ${Buffer.from(pair).toString('base64')}` });
const hostOf = (server: string): string => server.replace(/^https?:\/\/|\/.*$/g, '');

async function fromHelper(name: string, server: string): Promise<Login | undefined> {
  const program = `docker-credential-${name}`;
  try {
    const running = promisify(execFile)(program, ['get'], { timeout: HELPER_TIME_LIMIT_MS });
    running.child.stdin?.on('error', () => {}).end(server);
    const { Username, Secret } = JSON.parse((await running).stdout);
    return Username === '<token>' ? { refreshToken: Secret } : basic(`${Username}:${Secret}`);
  } catch (error) {
    if (/not found/i.test((error as { stdout?: string }).stdout ?? '')) return undefined;
    // What it printed may be a secret.
    throw new Error(
      `${program}, which the Docker config names, is missing or failed. Mend that, or set \`credential\``,
    );
  }
}

async function fromDockerConfig(host: string): Promise<Login | undefined> {
  const file = join(process.env.DOCKER_CONFIG || join(homedir(), '.docker'), 'config.json');
  if (!existsSync(file)) return undefined;
  const bytes = await readBounded(file, 1).catch((error) => Promise.reject(new Error(`${file}: ${messageOf(error)}`)));
  let config: z.output<typeof dockerConfig>;
  try {
    config = dockerConfig.parse(JSON.parse(decodeFile(bytes).trim() || '{}'));
  } catch {
    throw new Error(`${file} is no Docker config in JSON. Mend it, or set \`credential\``);
  }
  const server = host === 'docker.io' ? HUB : host;
  const helper = config.credHelpers?.[server] ?? config.credsStore;
  const helped = helper && (await fromHelper(helper, server));
  if (helped) return helped;
  const [, entry] = Object.entries(config.auths ?? {}).find(([name]) => hostOf(name) === hostOf(server)) ?? [];
  if (entry?.identitytoken) return { refreshToken: entry.identitytoken };
  if (entry?.auth) return { authorization: `Basic ${entry.auth}` };
  return entry?.username ? basic(`${entry.username}:${entry.password}`) : undefined;
}

/** The plugin's own credential, or else what `docker login` has left for that registry. */
export async function loginFor(host: string, credential: Secret | undefined): Promise<Login | undefined> {
  if (!credential) return fromDockerConfig(host);
  const secret = await readSecret(credential, 'credential');
  if (/^(?:basic|bearer) /i.test(secret)) return { authorization: secret };
  return secret.includes(':') ? basic(secret) : { authorization: `Bearer ${secret}` };
}
