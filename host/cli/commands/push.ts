import { CredenceError, messageOf } from '../../base/errors.js';
import { OCI, parseReference } from '../../config/reference.js';
import { pushComponent } from '../../registry/push.js';
import { readManifest } from '../../translate/load.js';
import { componentAt } from '../component.js';
import { note, paint, print } from '../terminal.js';

const VARIABLE = 'CREDENCE_REGISTRY_CREDENTIAL';

/** Standard output has only the reference by digest, for a script to sign and deploy. */
export async function push(file: string, target: string): Promise<void> {
  const reference = parseReference(target);
  if (!reference?.tag || reference.digest)
    throw new CredenceError(
      'BAD_ARGUMENT',
      'push to a tag, as oci://registry.example/team/name:1.2, with names in lower case',
    );
  const failing =
    (what: string) =>
    (error: unknown): never => {
      throw new CredenceError('BAD_PLUGIN', `${what}: ${messageOf(error).replace('`credential`', VARIABLE)}`);
    };
  const component = await componentAt(file);
  await readManifest(component).catch(failing(file));
  const credential = process.env[VARIABLE] ? { env: VARIABLE } : undefined;
  const digest = await pushComponent(component, { ...reference, tag: reference.tag }, credential).catch(
    failing(target),
  );
  const pushed = `${reference.host}/${reference.repository}@${digest}`;
  note(`Pushed ${target}. To sign it: cosign sign --key cosign.key ${pushed}`);
  print(paint(OCI + pushed));
}
