import { EvaluationError } from '@marcbachmann/cel-js';
import {
  accept,
  type Context,
  type Detection,
  defineDetection,
  defineDetections,
  type Option,
  option,
  restrict,
  type When,
} from 'credence/guest';
import { compile } from './check.js';
import { current, VARIABLES } from './language.js';
import { usesOf } from './reads.js';
import { both, triggersOf } from './triggers.js';

export const version = '1.0.0';

const MAX_RULES = 256;
/** An event with no URL, such as an API's, lacks these as it may lack a key. */
const OF_HTTP = ['method', 'host', 'path', 'query', 'headers', 'body'];
const MISSING = ['no_such_key', 'index_out_of_bounds'];
const TIME = /^\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:\d\d)$/;

const strength = option.number({ default: 0, min: 0, max: 1 });
const text = option.string({ default: '' });
const shape = option.table({
  name: option.string(),
  when: option.string(),
  restrict: strength,
  accept: strength,
  expires: text,
  description: text,
});
type Rule = ReturnType<typeof shape.parse>;

/** A call adds a rule as a key of this table, so that an edit of the files' own list leaves it standing. */
const byName: Option<Rule[]> = {
  expects: 'a table of rules by their names',
  fallback: [],
  parse: (table = {}, place) =>
    Object.entries(table as object).map(([name, rule]) => shape.parse({ ...rule, name }, `${place}.${name}`)),
};

function expiryOf({ expires }: Rule): number {
  const time = TIME.test(expires) ? Date.parse(expires.replace(' ', 'T')) : Number.NaN;
  if (expires && Number.isNaN(time))
    throw new Error('`expires` must be a time with its zone, such as 2030-01-31T18:00:00Z');
  return expires ? time : Infinity;
}

function detectionOf(rule: Rule): Detection {
  if (rule.restrict > 0 === rule.accept > 0)
    throw new Error('it needs one of `restrict` and `accept`, such as restrict = 0.9');
  const [{ ast, evaluate }, until] = [compile(rule.when), expiryOf(rule)];
  const { variables, lists, fields } = usesOf(ast);
  const needsUrl: When[] = variables.some((name) => OF_HTTP.includes(name)) ? [{ present: ['raw-path'] }] : [{}];
  // These never fire. They have the host refuse a rule whose list is not in the config.
  const listed = lists.map((ref): When => ({ methods: [], listed: { action: [ref] } }));
  const vote = {
    decision: rule.restrict > 0 ? restrict(rule.restrict) : accept(rule.accept),
    tags: [`rule:${rule.name}`],
  };
  return defineDetection({
    name: rule.name,
    description: rule.description || rule.when.slice(0, 200),
    reads: fields,
    when: [...both(triggersOf(ast), needsUrl), ...listed],
    onError: rule.restrict,
    decide(given) {
      const context = given as Context;
      if (until !== Infinity && context.now() >= until) return;
      current.lists = context.lists;
      try {
        if (evaluate(Object.fromEntries(variables.map((name) => [name, VARIABLES[name]?.read(context)])))) return vote;
      } catch (error) {
        if (!(error instanceof EvaluationError)) throw error;
        if (!MISSING.includes(error.code)) return { tags: [`rule-error:${rule.name}`] };
      }
    },
  });
}

export default defineDetections({
  config: { rules: option.list(shape), added: byName },
  detections({ rules, added }) {
    if (rules.length + added.length > MAX_RULES)
      throw new Error(`there may be ${MAX_RULES} rules. Join some with ||, or use a [[list]] and listed()`);
    return [...rules, ...added].map((rule) => {
      try {
        return detectionOf(rule);
      } catch (error) {
        throw `rule "${rule.name.slice(0, 64)}": ${(error as Error).message}`;
      }
    });
  },
});
