import { readdirSync, readFileSync } from 'node:fs';
import Ajv from 'ajv';
import { parse } from 'smol-toml';
import { expect, test } from 'vitest';
import { here } from '../support/index.js';

const schema = JSON.parse(readFileSync(here('credence.schema.json'), 'utf8'));
const validate = new Ajv({ validateFormats: false, strictTuples: false }).compile(schema);
const textsIn = (folder, ending) =>
  readdirSync(here(folder), { recursive: true })
    .filter((name) => name.endsWith(ending))
    .map((name) => readFileSync(here(`${folder}/${name}`), 'utf8'));

test('every config in the manual and every profile passes', () => {
  const blocks = textsIn('docs', '.md').flatMap((page) =>
    [...page.matchAll(/```toml\n(.*?)```/gs)].map(([, code]) => code),
  );
  const configs = [...blocks, ...textsIn('host/config/profiles', '.toml')];
  expect(configs.length).toBeGreaterThan(30);
  for (const text of configs) expect(validate(parse(text)) || validate.errors, text).toBe(true);
});

test.each([
  ['client_ip.header = "X-Real-IP"', true],
  ['[[exclusion]]\ndetections = ["web/*"]\nmethods = ["post"]', true],
  ['thresholds.restict = 0.9', false],
  ['thresholds.restrict = 9', false],
  ['log.level = "loud"', false],
  ['[[plugin]]\npath = "builtin:web"', false],
  ['[forward_auth]', false],
])('%j is valid: %s', (text, isValid) => expect(validate(parse(text))).toBe(isValid));

test('a key has its own description and its default', () => {
  const { thresholds, plugin } = schema.properties;
  expect(thresholds.properties.restrict).toMatchObject({
    default: 0.8,
    description: expect.stringContaining('restricted'),
  });
  expect(plugin.items.properties.detections.additionalProperties.properties.weight.description).toContain(
    "this detection's",
  );
});
