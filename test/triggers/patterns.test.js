import fc from 'fast-check';
import { expect, test } from 'vitest';
import { PatternFilter } from '../../host/triggers/patterns/filter.js';
import { literalsOf } from '../../scripts/web-literals.js';
import { hostOf, puppet } from '../support/index.js';

const mayMatch = (pattern, text, left = 1e9) => new PatternFilter(pattern.source ?? pattern).mayMatch(text, { left });
const pick = (...texts) => fc.constantFrom(...texts);

const { pattern } = fc.letrec((next) => ({
  atom: fc.oneof(
    { depthSize: 'small', withCrossShrink: true },
    pick(
      ...String.raw`a b c é . \w \W \d \s \0 \x61 \u00e9 \. [ab] [^a] [a-c1] [^\0é] [\w-] [] [^] { \1 \2 \b \B ^ $`.split(
        ' ',
      ),
    ),
    fc
      .tuple(pick('(', '(?:', '(?=', '(?!', '(?<=', '(?<!', '(?<n>'), next('pattern'))
      .map(([open, inner]) => `${open}${inner})`),
  ),
  piece: fc
    .tuple(next('atom'), pick('', '', '', '?', '*', '+?', '{2}', '{0,2}', '{1,5}', '{5,}'))
    .map((parts) => parts.join('')),
  pattern: fc
    .array(
      fc.array(next('piece'), { minLength: 1, maxLength: 4 }).map((all) => all.join('')),
      { minLength: 1, maxLength: 2 },
    )
    .map((all) => all.join('|')),
}));
const texts = fc.array(fc.string({ unit: pick(...'aaabbc1 .\0é{\n', '😀', '\ud800'), maxLength: 9 }), {
  minLength: 12,
});

test('it never rules out a text that V8 matches, and rules out most others', () => {
  const seen = { matches: 0, others: 0, ruledOut: 0 };
  const property = fc.property(pattern, texts, (source, samples) => {
    let real;
    try {
      real = new RegExp(source);
    } catch {
      return;
    }
    const filter = new PatternFilter(source);
    for (const text of samples) {
      const [matches, may] = [real.test(text), filter.mayMatch(text, { left: 1e9 })];
      seen[matches ? 'matches' : 'others']++;
      if (!may) seen.ruledOut++;
      expect(may || !matches).toBe(true);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 4000 });
  expect([seen.matches > 5000, seen.ruledOut > seen.others / 3]).toEqual([true, true]);
});

test('it names every index at which V8 can start a match, and the derived literals have one in each text that matches', () => {
  const seen = { starts: 0, literals: 0 };
  const property = fc.property(pattern, texts, (source, samples) => {
    let [sticky, literals] = [];
    try {
      [sticky, literals] = [new RegExp(source, 'y'), literalsOf(source)];
    } catch {
      return;
    }
    const filter = new PatternFilter(source);
    for (const text of samples) {
      const real = Array.from({ length: text.length + 1 }, (_, at) => at).filter((at) =>
        Object.assign(sticky, { lastIndex: at }).test(text),
      );
      const starts = filter.starts(text, 100, { left: 1e9 });
      if (starts) expect(starts).toEqual(expect.arrayContaining(real));
      if (real.length > 0) expect(literals.some((literal) => text.includes(literal))).toBe(true);
      seen.starts += starts ? real.length : 0;
      seen.literals += Number(real.length > 0 && !literals.includes(''));
    }
  });
  fc.assert(property, { seed: 2, numRuns: 3000 });
  expect(Math.min(seen.starts, seen.literals)).toBeGreaterThan(500);
});

test('an anchor holds at the ends of a field, and of each value in it', () => {
  const property = fc.property(pattern, texts, (source, samples) => {
    let real;
    try {
      real = new RegExp(source);
    } catch {
      return;
    }
    const filter = new PatternFilter(source);
    const values = samples.slice(0, 2).map((text) => text.replaceAll('\0', ''));
    const joined = values.map((value) => `${value}\0`).join('');
    if ([joined, ...values].some((text) => real.test(text))) expect(filter.mayMatch(joined, { left: 1e9 })).toBe(true);
    if (real.test(`\0${joined}`)) expect(filter.mayMatch(joined, { left: 1e9 }, true)).toBe(true);
  });
  fc.assert(property, { seed: 3, numRuns: 3000 });
});

test('an anchored trigger fires for an empty or absent field, and not for every request', async () => {
  const when = (source, field) => ({ mayMatch: { source, flags: '' }, in: [field], phases: ['decide'] });
  const reads = ['path', 'header:user-agent', 'decoded:query'];
  const detections = {
    a: { reads, when: when('^$', 'header:user-agent'), decide: '({ tags: ["a"] })' },
    b: { reads, when: when('^/admin|\\.bak$', 'path'), decide: '({ tags: ["b"] })' },
    c: { reads, when: when('^x?$', 'decoded:query'), decide: '({ tags: ["c"] })' },
  };
  const host = await hostOf({ plugin: [puppet('p', detections)] });
  const tagsFor = async (url, agent) => (await host.evaluate({ url, headers: { 'user-agent': agent } })).tags.join('');
  expect(await tagsFor('/a/admin.bak.txt?xx=ax', 'curl')).toBe('');
  expect([await tagsFor('/admin?q=1', ''), await tagsFor('/a.bak?q=x')]).toEqual(['ab', 'abc']);
});

test('an absent field is empty also for a pattern that the filter cannot rule out', async () => {
  const when = { mayMatch: { source: '(?!ok)', flags: '' }, in: ['header:x-a'] };
  const host = await hostOf({
    plugin: [puppet('p', { a: { reads: ['header:x-a'], when, decide: '({ tags: ["a"] })' } })],
  });
  expect((await host.evaluate({ url: '/' })).tags).toEqual(['a']);
});

test.each([
  ['a pattern that backtracks for ever', /^(a+)+b$/, 'a'.repeat(50_000), false],
  ['a look-ahead that says more than what follows', / on(?=load=)(?:|x)/, 'so on and on', false],
  ['a look-ahead at the end', /;(?= ?drop)/, 'a; b', false],
  [
    'more states than it keeps',
    /c[ab]{3}[ab]{3}[ab]{3}[ab]{3}a/,
    [...Array(9000).keys()]
      .map((n) => n.toString(2))
      .join('')
      .replaceAll(0, 'a')
      .replaceAll(1, 'b'),
    true,
  ],
  ['repeats that multiply', `${'(?:'.repeat(20)}a${'){3}'.repeat(20)}`, 'b', true],
  ['deep groups', `${'('.repeat(3000)}a${')'.repeat(3000)}`, 'b', true],
  ['no pattern at all', '(', 'b', true],
])('%s', (_, source, text, may) => expect(mayMatch(source, text)).toBe(may));

test('once the effort is spent, anything may match', () =>
  expect([mayMatch(/x/, 'a'.repeat(1000), 1e6), mayMatch(/x/, 'a'.repeat(1000), 500)]).toEqual([false, true]));

test('a plugin cannot have a pattern with flags, which the host would not honour', async () => {
  const when = { mayMatch: { source: 'a', flags: 'i' } };
  await expect(hostOf({ plugin: [puppet('p', { a: { when } })] })).rejects.toThrow('takes a pattern with no flags');
});

test('a pattern is a trigger by itself, and a decoded field starts with NUL', async () => {
  const when = { mayMatch: { source: String.raw`\0id\d`, flags: '' }, phases: ['decide'] };
  const host = await hostOf({
    plugin: [puppet('p', { a: { reads: ['decoded:query'], when, decide: 'restrict(1)' } })],
  });
  const outcomes = await Promise.all(['/?ID1', '/?a=id2', '/?a=grid2', '/'].map((url) => host.evaluate({ url })));
  expect(outcomes.map(({ blocked }) => blocked)).toEqual([true, true, false, false]);
});
