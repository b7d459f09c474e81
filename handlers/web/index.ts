import type { Detection } from 'credence/guest';
import bot from './bot.js';
import crawler from './crawlers.js';
import { injection } from './injection.js';
import nosqlOperators from './nosql-operators.js';
import numericHost from './numeric-host.js';
import padding from './padding.js';
import patterns from './patterns.js';
import probes from './probes.js';
import protocol from './protocol.js';
import { FAINT, STRONG, WEAK } from './rule.js';
import * as rules from './rules/index.js';
import scanner from './scanner.js';
import upload from './uploads.js';

export const version = '1.2.0';

/** Whoever fires a detection's triggers and then makes it fail gets the vote that they were dodging. */
const failingAs = (onError: number, ...detections: Detection[]): Detection[] =>
  detections.map((detection) => ({ ...detection, onError }));

// The operator's patterns come last, so that a slow one cannot use up the others' fuel.
export default [
  ...failingAs(STRONG, ...[rules.sqli, rules.xss, rules.traversal, rules.shell, rules.template].map(injection)),
  ...failingAs(STRONG, probes, protocol),
  ...failingAs(FAINT, numericHost),
  ...failingAs(STRONG, scanner),
  ...failingAs(FAINT, bot),
  ...failingAs(WEAK, crawler, padding),
  ...failingAs(STRONG, upload, ...[rules.windows, rules.php, rules.java, rules.node, rules.nosql].map(injection)),
  ...failingAs(STRONG, nosqlOperators),
  ...failingAs(STRONG, ...[rules.prototype, rules.xxe, rules.splitting, rules.inclusion, rules.ssrf].map(injection)),
  ...failingAs(STRONG, patterns),
];
