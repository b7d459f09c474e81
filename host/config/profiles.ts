import { basename, dirname } from 'node:path';
import { suggest } from '../base/suggest.js';
import { packagePath } from '../system/paths.js';

const FOLDER = packagePath('host', 'config', 'profiles');

/**
 * Each file in profiles/, with the app that it is for, and the requests that tell that app's traffic from others'.
 * `signs` is matched against the method, the target and the user agent, with spaces between.
 */
export const PROFILES: Readonly<Record<string, { app: string; signs: RegExp }>> = {
  wordpress: { app: 'WordPress', signs: /^\S+ \/wp-(?:admin|content|includes|json)\// },
  gitea: {
    app: 'Gitea',
    signs:
      /^\S+ \/(?:[^/ ]+\/[^/ ]+\/(?:(?:src|raw)\/(?:branch|commit|tag)\/|info\/refs\?)|api\/v1\/repos\/|user\/events )/,
  },
  'django-admin': {
    app: "Django's admin",
    signs: /^\S+ \/(?:static\/admin\/|admin\/(?:jsi18n\/|\w+\/\w+\/(?:add|[^/ ]+\/change)\/))/,
  },
  webdav: { app: 'a WebDAV server', signs: /^(?:PROPFIND|PROPPATCH|MKCOL) / },
  s3: {
    app: 'an S3 object store',
    signs: /[?&](?:x-id=|list-type=2|max-keys=|uploadId=|X-Amz-)| (?:aws-(?:cli|sdk)|Boto|MinIO)/,
  },
  npm: { app: 'an npm registry', signs: /^\S+ \/\S+\/-\/\S+\.tgz | (?:npm|pnpm|yarn)\/\d/ },
  oci: { app: 'a container registry', signs: /^\S+ \/v2\/\S+\/(?:blobs|manifests)\// },
};

export function profileFile(name: string): string | undefined {
  return Object.hasOwn(PROFILES, name) ? `${FOLDER}/${name}.toml` : undefined;
}

/** The name of the profile that a file is, if it is one. */
export function profileOf(file: string | undefined): string | undefined {
  return file && dirname(file) === FOLDER ? basename(file, '.toml') : undefined;
}

export const noProfile = (name: string): string =>
  `there is no profile "${name}". ${suggest(name, Object.keys(PROFILES))}`;
