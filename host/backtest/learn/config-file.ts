import { randomUUID } from 'node:crypto';
import { rename, rm, stat, writeFile } from 'node:fs/promises';
import { dirname, relative, resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { stringify } from 'smol-toml';
import { CredenceError, messageOf } from '../../base/errors.js';
import { tomlKey } from '../../base/text.js';
import { readDocuments } from '../../config/documents.js';
import type { ModelSettings } from '../../config/learned.js';
import { loadConfig } from '../../config/load.js';
import type { Config, Settings } from '../../config/schema.js';

function modelText(action: string, { shadow, flagged_only, base, votes, measures, kinds }: ModelSettings): string {
  const curves = Object.entries({ votes, measures }).flatMap(([sort, all]) =>
    Object.entries(all).map(
      ([name, points]) => `${sort}.${tomlKey(name)} = ${JSON.stringify(points).replaceAll(',', ', ')}`,
    ),
  );
  const named = Object.entries(kinds).flatMap(([name, all]) =>
    Object.entries(all).map(([kind, weight]) => `kinds.${tomlKey(name)}.${tomlKey(kind)} = ${weight}`),
  );
  return [
    `[learned.${tomlKey(action)}]    # by \`credence learn\`. Each pair is a value, and the log-odds that it adds`,
    `shadow = ${shadow}`,
    ...(flagged_only ? ['flagged_only = true'] : []),
    `base = ${base}`,
    ...curves,
    ...named,
  ].join('\n');
}

/** Takes out the tables that an earlier run wrote for these actions. */
function withoutModels(text: string, actions: string[]): string {
  let isModel = false;
  const kept = text.split(/\r?\n/).filter((line) => {
    if (/^\s*\[/.test(line)) isModel = actions.some((action) => line.startsWith(`[learned.${tomlKey(action)}]`));
    return !isModel || line.startsWith('#');
  });
  return kept.join('\n');
}

const withoutPlaces = ({ folder: _, files: __, declaredAt: ___, include: ____, ...rest }: Settings): object => rest;

/**
 * Writes the config with these models. It is a copy, comments and all, if that means the same in its new place. With
 * relative paths it may not, and it then includes the config instead.
 */
export async function writeConfig(
  source: string | Config,
  models: Record<string, ModelSettings>,
  output: string,
): Promise<'copies' | 'includes'> {
  const before = await loadConfig(source);
  const wanted = withoutPlaces({ ...before, learned: { ...before.learned, ...models } });
  const isFile = typeof source === 'string';
  const text = isFile ? ((await readDocuments(source)).at(-1)?.text as string) : stringify(source);
  const starts = {
    copies: withoutModels(text, Object.keys(models)),
    includes: isFile ? stringify({ include: [relative(dirname(resolve(output)), source)] }) : '',
  };
  const tables = Object.entries(models).map(([action, model]) => modelText(action, model));
  const draft = `${output}.${randomUUID()}`;
  try {
    // The config may hold a secret.
    const mode = isFile ? (await stat(source)).mode : undefined;
    for (const how of isFile && resolve(source) === resolve(output)
      ? (['copies'] as const)
      : (['copies', 'includes'] as const)) {
      await writeFile(draft, `${[starts[how].trim(), ...tables].join('\n\n')}\n`, { mode });
      const loaded = await loadConfig(draft).catch(() => undefined);
      if (!loaded || !isDeepStrictEqual(structuredClone(withoutPlaces(loaded)), structuredClone(wanted))) continue;
      await rename(draft, output);
      return how;
    }
    throw new Error("the config's own [learned] cannot be replaced. Remove it, or name another file");
  } catch (error) {
    throw new CredenceError('BAD_ARGUMENT', `${output} cannot be written: ${messageOf(error).replace(draft, output)}`);
  } finally {
    await rm(draft, { force: true });
  }
}
