import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { accept, restrict } from '../../guest/index.js';
import { combine, conflict, outcome, score, weight } from '../../host/index.js';

const mass = (accepted, restricted, unknown) => ({ accepted, restricted, unknown });
const near = (...values) => mass(...values.map((value) => expect.closeTo(value, 6)));
const nearTo = (decision) => near(decision.accepted, decision.restricted, decision.unknown);
const SILENT = mass(0, 0, 1);

test('the worked pair fuses as each rule defines', () => {
  expect(combine([accept(0.6), restrict(0.8)])).toEqual(near(0.230769, 0.615385, 0.153846));
  expect(combine([accept(0.6), restrict(0.8)], 'murphy')).toEqual(near(0.355263, 0.526316, 0.118421));
  expect(conflict([accept(0.6), restrict(0.8)])).toBeCloseTo(-Math.log(0.52), 12);
});

test("silence and weak agreement dilute evidence under Murphy's rule alone", () => {
  const lonely = [restrict(0.7), ...Array(9).fill(SILENT)];
  expect(score(combine(lonely))).toBeCloseTo(0.85, 12);
  expect(score(combine(lonely, 'murphy'))).toBeCloseTo(0.758, 3);
  expect(score(combine([restrict(0.9), restrict(0.1)], 'murphy'))).toBeCloseTo(0.875, 12);
});

test('no votes are fully unknown, and accepted', () => {
  expect([combine([]), combine([], 'murphy'), outcome(SILENT), conflict([])]).toEqual([SILENT, SILENT, 'accepted', 0]);
});

test("total conflict falls back to Murphy's rule on the votes that do not abstain", () => {
  const votes = [accept(1), restrict(1), restrict(0.5)];
  expect(combine([SILENT, ...votes])).toEqual(nearTo(combine(votes, 'murphy')));
  expect(conflict(votes)).toBe(Infinity);
});

test('thousands of strong votes on both sides do not underflow', () => {
  const votes = [...Array(2000).fill(restrict(0.99)), ...Array(2000).fill(accept(0.99))];
  expect(combine(votes)).toEqual(near(0.5, 0.5, 0));
});

test.each([
  [accept(0.6), 'trusted'],
  [accept(0.599), 'accepted'],
  [restrict(0.199), 'accepted'],
  [restrict(0.2), 'suspected'],
  [restrict(0.599), 'suspected'],
  [restrict(0.6), 'restricted'],
])('%o is %s', (decision, expected) => expect(outcome(decision)).toBe(expected));

test('a weight scales, caps and then shares out the evidence', () => {
  expect(weight(mass(0.2, 0.4, 0.4), 0.5)).toEqual(near(0.1, 0.2, 0.7));
  expect(weight(mass(0.2, 0.4, 0.4), 3)).toEqual(near(0.375, 0.625, 0));
  expect(weight(restrict(1), 0)).toEqual(SILENT);
});

test('invalid masses, weights, rules and thresholds are refused', () => {
  for (const bad of [mass(Number.NaN, 0, 1), mass(-0.1, 0.1, 1), mass(0.7, 0.7, 0), mass(0, 0, 0), null]) {
    expect(() => combine([bad])).toThrow(/must lie in 0..1/);
  }
  expect(() => restrict(1.1)).toThrow(RangeError);
  expect(() => weight(SILENT, -1)).toThrow(/invalid weight/);
  expect(() => combine([], 'yager')).toThrow(/unknown rule/);
  expect(() => outcome(SILENT, { trust: 0.9 })).toThrow(/must rise/);
});

describe('for any votes', () => {
  const share = fc.oneof(fc.constantFrom(0, 1), fc.double({ min: 0, max: 1, noNaN: true }));
  const decision = fc.tuple(share, share).map(([a, r]) => mass(a, (1 - a) * r, (1 - a) * (1 - r)));
  const votes = fc.array(decision, { maxLength: 12 });
  const rule = fc.constantFrom('dempster', 'murphy');
  const always = (...parts) => fc.assert(fc.property(...parts), { seed: 1, numRuns: 1000 });

  test('the result is a valid mass', () =>
    always(votes, rule, share, (list, name, factor) => {
      const fused = Object.values(
        combine(
          list.map((vote) => weight(vote, factor * 3)),
          name,
        ),
      );
      expect(fused.every((value) => value >= 0 && value <= 1)).toBe(true);
      expect(fused[0] + fused[1] + fused[2]).toBeCloseTo(1, 9);
      expect(conflict(list)).toBeGreaterThanOrEqual(0);
    }));

  test('order does not matter', () =>
    always(
      votes.chain((list) => fc.tuple(fc.constant(list), fc.shuffledSubarray(list, { minLength: list.length }))),
      rule,
      ([list, shuffled], name) => {
        expect(combine(shuffled, name)).toEqual(nearTo(combine(list, name)));
      },
    ));

  test("an abstention changes nothing under Dempster's rule", () =>
    always(votes, (list) => void expect(combine([SILENT, ...list])).toEqual(combine(list))));

  test("more restricting evidence never lowers the score under Dempster's rule, short of total conflict", () =>
    always(votes, share, (list, strength) => {
      fc.pre(conflict(list) < Infinity);
      expect(score(combine([...list, restrict(strength)]))).toBeGreaterThanOrEqual(score(combine(list)) - 1e-9);
    }));
});
