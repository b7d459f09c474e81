// The examples that stand beside each of web's rules.
import { beforeAll, describe, expect, test } from 'vitest';
import { posted } from '../../bench/support/places.js';
import { decodeAll } from '../../common/text/decode.js';
import { patternOf } from '../../handlers/web/rule.js';
import * as ruleSets from '../../handlers/web/rules/index.js';
import { hostOf, voteOf, WEB } from '../support/index.js';

const decoded = (example) => `\0${decodeAll(example.split('\0'))}`;

let host;
beforeAll(async () => {
  host = await hostOf({ plugin: [WEB] });
});

async function strengthOf(name, example) {
  const verdict = await host.evaluate(posted('application/json', JSON.stringify(example.split('\0'))));
  return voteOf(verdict, name).decision.restricted;
}

describe.each(Object.values(ruleSets))('$name', ({ name, rules }) => {
  test.each(rules)('$tag catches an example of each of its forms, and spares its other', async (rule) => {
    expect(rule.catches).toHaveLength(rule.forms.length);
    for (const [at, example] of rule.catches.entries()) {
      expect(decoded(example)).toMatch(new RegExp(rule.forms[at]));
      expect([example, await strengthOf(name, example)]).toEqual([
        example,
        expect.toSatisfy((got) => got >= rule.strength),
      ]);
    }
    expect(decoded(rule.spares)).not.toMatch(patternOf(rule));
    expect(await strengthOf(name, rule.spares)).toBeLessThan(rule.strength);
  });
});
