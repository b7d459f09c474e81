import { exclusionToml } from '../backtest/narrowest.js';
import { clip } from '../base/text.js';
import { isTable } from '../config/documents.js';
import type { ExclusionSettings } from '../config/schema.js';
import { type Edit, isNamed, isVersion, keyOf, partsOf, type Version, valuesOf } from '../deploy/overrides/keys.js';
import type { Running } from '../deploy/running.js';
import { isSecretName } from '../request/secrets.js';

const MAX_SHOWN = 200;

export interface ListedOverride {
  key: string;
  /** As text, with secrets hidden. `file` is what this host's files say. */
  value: string;
  file: string;
  number: number;
  /** It is `elsewhere` if this host's files have been edited, and others' have not yet. */
  state: 'applies' | 'set aside' | 'elsewhere';
  error?: string;
}

/** A value as TOML has it on one line. */
function inline(value: unknown, hides: (name: string) => boolean = () => false): string {
  if (Array.isArray(value)) return `[${value.map((item) => inline(item, hides)).join(', ')}]`;
  if (!isTable(value)) return JSON.stringify(value).replaceAll('\x7f', '\\u007f');
  const entries = Object.entries(value).filter(([, inner]) => inner !== undefined && inner !== null);
  return `{ ${entries.map(([name, inner]) => `${keyOf(name)} = ${hides(name) ? '(hidden)' : inline(inner, hides)}`).join(', ')} }`;
}

function shown({ key, value }: Edit): string {
  const [kind, , setting, ...below] = partsOf(key);
  if (value === undefined) return kind === 'thresholds' || setting ? '(default)' : '(none)';
  if (kind === 'plugin' && !setting) return '(present)';
  if (kind === 'shadow')
    return (value as Edit[]).map((edit) => `${keyOf(...partsOf(edit.key).slice(2))} = ${shown(edit)}`).join(', ');
  if (isVersion(key)) return isNamed(value as Version) ? (value as Version).path : (value as Version).hash.slice(0, 12);
  if (setting === 'public_key')
    return `a key that ends in ${String(value)
      .replace(/-----.*-----|\s/g, '')
      .slice(-16)}`;
  if (setting !== 'config') return inline(value);
  return below.some(isSecretName) ? '(hidden)' : inline(value, isSecretName);
}

export function listOverrides(running: Running): ListedOverride[] {
  const [inFiles, wanted] = [valuesOf(running.files), new Set(running.wanted())];
  const errors = new Map(running.loaded.setAside.flatMap(({ keys, error }) => keys.map((key) => [key, error])));
  return running.state.overrides.map((override) => {
    const { key, number } = override;
    const [value = '', file = ''] = [override, { key, value: inFiles.get(key) }].map((edit) =>
      clip(shown(edit), MAX_SHOWN),
    );
    const error = errors.get(key);
    return {
      key,
      value,
      file,
      number,
      state: error ? 'set aside' : wanted.has(override) ? 'applies' : 'elsewhere',
      error,
    };
  });
}

function settingLine({ key, value }: Edit, from: number): string {
  const name = keyOf(...partsOf(key).slice(from));
  if (value === undefined || value === null) return `# Remove ${name}`;
  if (!isVersion(key)) return `${name} = ${inline(value)}`;
  const version = value as Version;
  const login = version.credential ? `\ncredential = ${inline(version.credential)}` : '';
  if (isNamed(version)) return `path = ${inline(version.path)}${login}`;
  return `# Set path to the component with this hash.\nsha256 = "${version.hash}"`;
}

/** The overrides in force, as lines to work into the files. It hides no secret. */
export function overridesToml({ files, loaded: { standing } }: Running): string {
  const of = (kind: string, name?: string): Edit[] =>
    standing.filter(({ key }) => partsOf(key)[0] === kind && (name === undefined || partsOf(key)[1] === name));
  const thresholds = of('thresholds').map((edit) => settingLine(edit, 1));
  const plugins = [...new Set(of('plugin').map(({ key }) => partsOf(key)[1] as string))].map((ref) => {
    const existence = standing.find(({ key }) => key === keyOf('plugin', ref));
    if (existence && !existence.value) return `# Remove the [[plugin]] "${ref}"`;
    const lines = of('plugin', ref).flatMap((edit) => (edit === existence ? [] : settingLine(edit, 2)));
    const advice = existence ? '# A new entry' : '# Set these in the entry with this ref';
    return [advice, '[[plugin]]', `ref = "${ref}"`, ...lines].join('\n');
  });
  const inFiles = valuesOf(files);
  const exclusions = of('exclusion').map(({ key, value }) =>
    value ? exclusionToml(value as ExclusionSettings).trim() : `# Remove the [[exclusion]] ${inline(inFiles.get(key))}`,
  );
  const shadows = of('shadow').map(({ key }) => `# "${partsOf(key)[1]}" has a shadow, which the files cannot hold`);
  return [
    ...(thresholds.length > 0 ? [['[thresholds]', ...thresholds].join('\n')] : []),
    ...plugins,
    ...exclusions,
    ...shadows,
  ].join('\n\n');
}
