import { hash } from 'node:crypto';
import { createInterface } from 'node:readline/promises';
import { CredenceError, messageOf } from '../../base/errors.js';
import { isTable } from '../../config/documents.js';
import { OCI } from '../../config/reference.js';
import { missingGrants, type Permissions, wanted, widened } from '../../judge/grants.js';
import { secretHeaders } from '../../request/secrets.js';
import { readManifest } from '../../translate/load.js';
import { AdminClient, type AdminOptions, type Changed } from '../admin-client.js';
import { componentAt } from '../component.js';
import { note } from '../terminal.js';

interface Options extends AdminOptions {
  ref: string;
  shadow?: boolean;
  yes?: boolean;
  set?: string;
}

const NO_GRANTS: Permissions = { read: [], http: [], env: [] };

function keysIn(text: string = '{}'): object {
  try {
    const keys = JSON.parse(text);
    if (isTable(keys)) return keys;
  } catch {
    // The message below serves for this too.
  }
  throw new CredenceError('BAD_ARGUMENT', `--set takes [[plugin]] keys as JSON, such as '{"weight":0}'`);
}

async function agree(ref: string, grants: { what: string }[], yes?: boolean): Promise<void> {
  note(
    `This version of "${ref}" needs new grants. It:\n${grants.map(({ what }) => `  ${what.replace(/\n/g, ' ')}`).join('\n')}`,
  );
  if (yes) return;
  if (process.stdin.isTTY) {
    const terminal = createInterface({ input: process.stdin, output: process.stderr });
    const answer = await terminal.question('Grant them? [y/N] ').catch(() => '');
    terminal.close();
    if (/^y(?:es)?$/i.test(answer.trim())) return;
  }
  throw new CredenceError('NOT_GRANTED', 'Nothing was changed. To grant them without a question, add --yes');
}

export async function deploy(file: string, options: Options): Promise<void> {
  const { ref, shadow, yes } = options;
  const keys = keysIn(options.set);
  // The host pulls an artifact itself, since it is the one to check the signature.
  const component = file.startsWith(OCI) ? undefined : await componentAt(file);
  const admin = await AdminClient.open(options);
  const path = `/plugins/${encodeURIComponent(ref)}${shadow ? '/shadow' : ''}`;
  const upload = (more: object): Promise<Changed> =>
    component
      ? admin.call('PUT', path, component, {
          'content-type': 'application/wasm',
          'credence-keys': encodeURIComponent(JSON.stringify({ ...keys, ...more })),
        })
      : admin.call('PUT', path, Buffer.from(JSON.stringify({ ...keys, ...more, path: file })));

  async function uploadWithGrants(has: Permissions, more: object): Promise<Changed> {
    try {
      return await upload(more);
    } catch (error) {
      let permissions = (error as CredenceError).permissions as Permissions | undefined;
      // An `init` that lacks a variable can fail before the host learns what it wants.
      if (/init failed/.test(messageOf(error)))
        permissions = widened(
          wanted((await readManifest(component ?? (await componentAt(file)))).detections, secretHeaders([])),
          has,
        );
      const grants = permissions ? missingGrants(permissions, has) : [];
      if (!permissions || grants.length === 0 || 'permissions' in keys) throw error;
      await agree(ref, grants, yes);
      return uploadWithGrants(permissions, { permissions });
    }
  }

  const { plugins } = await admin.call<Changed>('GET', '/plugins');
  const live = plugins.find((plugin) => plugin.ref === ref);
  if (!live && !shadow) note(`There is no plugin "${ref}" yet, so this would add it.`);
  const what = `${component ? hash('sha256', component).slice(0, 12) : file} is ${shadow ? 'the shadow of' : 'live as'} "${ref}"`;
  await admin.change(what, ref, () => uploadWithGrants(live?.permissions ?? NO_GRANTS, {}));
}
