// Writes credence.schema.json, with which editors complete and check a config.
import { writeFileSync } from 'node:fs';
import { z } from 'zod';
import { plugin, schema } from '../host/config/schema.js';
import { packagePath } from '../host/system/paths.js';
import { DESCRIPTIONS } from './key-descriptions.js';

type Node = z.core.JSONSchema.JSONSchema;

function describe(node: unknown, path: string[]): void {
  if (typeof node !== 'object' || node === null) return;
  const { properties = {}, items, additionalProperties, anyOf = [] } = node as Node;
  for (const [key, inner] of Object.entries(properties)) {
    const whole = [...path, key];
    const description = whole.map((_, at) => DESCRIPTIONS[whole.slice(at).join('.')]).find(Boolean);
    if (!description)
      throw new Error(`the config key ${whole.join('.')} has no description. Add one to scripts/key-descriptions.ts`);
    Object.assign(inner, { description });
    describe(inner, whole);
  }
  for (const inner of [items, additionalProperties, ...anyOf]) describe(inner, path);
}

export function writeConfigSchema(): void {
  const generated = z.toJSONSchema(schema, {
    target: 'draft-7',
    io: 'input',
    unrepresentable: 'any',
    override({ zodSchema, jsonSchema }) {
      // Such a pattern is for the text after its case has been changed.
      if (zodSchema._zod.def.checks?.some((check) => check._zod.def.check === 'overwrite')) delete jsonSchema.pattern;
      // An entry with no path adds to another, before the config's own schema sees it.
      if (zodSchema === plugin) jsonSchema.required = ['ref'];
    },
  });
  // The generator shares nodes between keys, and each key needs its own description.
  const root: Node = { title: 'credence.toml', ...JSON.parse(JSON.stringify(generated)) };
  describe(root, []);
  writeFileSync(packagePath('credence.schema.json'), `${JSON.stringify(root, undefined, 2)}\n`);
}
