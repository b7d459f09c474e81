import type { Reference } from '../config/reference.js';
import type { Secret } from '../config/values.js';
import { readComponent } from '../translate/component.js';
import { digestOf, MANIFEST, Repository } from './repository.js';

/** The layout asks for a time. With a fixed one, a component has the same digest whenever it is pushed. */
const CREATED = '1970-01-01T00:00:00Z';

const json = (value: object): Buffer => Buffer.from(JSON.stringify(value));

/** Publishes a component in the CNCF's layout for Wasm artifacts, and gives the manifest's digest. */
export async function pushComponent(
  component: Uint8Array,
  reference: Reference & { tag: string },
  credential?: Secret,
): Promise<string> {
  const { body } = readComponent(component);
  const names = (kind: 'import' | 'export'): string[] => body.flatMap((part) => (part.is === kind ? part.name : []));
  const repository = new Repository(reference, credential, 'pull,push');
  const layer = await repository.putBlob('application/wasm', component);
  const config = json({
    created: CREATED,
    architecture: 'wasm',
    os: 'wasip2',
    layerDigests: [layer.digest],
    component: { exports: names('export'), imports: names('import') },
  });
  const manifest = json({
    schemaVersion: 2,
    mediaType: MANIFEST,
    config: await repository.putBlob('application/vnd.wasm.config.v0+json', config),
    layers: [{ ...layer, annotations: { 'org.opencontainers.image.title': 'plugin.wasm' } }],
  });
  await repository.putManifest(reference.tag, manifest);
  return digestOf(manifest);
}
