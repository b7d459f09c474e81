import { writeFileSync } from 'node:fs';
import { expect } from 'vitest';
import { peer } from '../../bench/support/toolchains.js';
import { daemon, eventually, folder, freePort, send } from './index.js';
import { succeed } from './real-apps.js';

/** The user ann, with the bcrypt hash of PASSWORD. */
export const HTPASSWD = 'ann:$2y$04$QsAxYPliqzPGaEawdZPGE.2KIKQqfo6pF4Xlft/sqs6zf8X6JVnOa';

/** Debian's docker-registry on loopback. */
export async function startRegistry({ asksForPassword = false } = {}) {
  const [port, path] = [await freePort(), folder({ htpasswd: HTPASSWD })];
  const config = {
    version: 0.1,
    log: { level: 'error', accesslog: { disabled: true } },
    storage: { filesystem: { rootdirectory: path('data') } },
    http: { addr: `127.0.0.1:${port}` },
    ...(asksForPassword && { auth: { htpasswd: { realm: 'plugins', path: path('htpasswd') } } }),
  };
  writeFileSync(path('config.yml'), JSON.stringify(config));
  const server = daemon('docker-registry', ['serve', path('config.yml')]);
  const host = `127.0.0.1:${port}`;
  await eventually(async () => expect((await send(`http://${host}/v2/`)).status).toBeLessThan(500));
  const blobFile = (digest) =>
    path(`data/docker/registry/v2/blobs/sha256/${digest.slice(7, 9)}/${digest.slice(7)}/data`);
  return Object.assign(server, { host, blobFile });
}

/** A cosign key pair. With no services in its config and no log, cosign calls nobody but the registry. */
export async function newSigner() {
  const path = folder({
    'config.json': JSON.stringify({ mediaType: 'application/vnd.dev.sigstore.signingconfig.v0.2+json' }),
    'root.json': JSON.stringify({ mediaType: 'application/vnd.dev.sigstore.trustedroot+json;version=0.1' }),
  });
  const cosign = (...args) =>
    succeed(peer('cosign'), args, { cwd: path(), env: { COSIGN_PASSWORD: '', HOME: path() } });
  await cosign('generate-key-pair');
  const flags = {
    bundle: ['--signing-config', 'config.json', '--trusted-root', 'root.json'],
    older: ['--new-bundle-format=false', '--use-signing-config=false', '--tlog-upload=false'],
  };
  const sign = (reference, form = 'bundle') =>
    cosign('sign', '--yes', '--key', 'cosign.key', ...flags[form], reference.replace('oci://', ''));
  return { sign, public_key: path('cosign.pub'), privateKey: path('cosign.key') };
}
