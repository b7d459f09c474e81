import type { Detection } from 'credence/guest';
import bot from './bot.js';
import crawler from './crawlers.js';
import xss from './cross-site-scripting.js';
import { FAINT, STRONG, WEAK } from './injection.js';
import java from './java-injection.js';
import node from './node-injection.js';
import nosql from './nosql-injection.js';
import numericHost from './numeric-host.js';
import padding from './padding.js';
import traversal from './path-traversal.js';
import patterns from './patterns.js';
import php from './php-injection.js';
import probes from './probes.js';
import protocol from './protocol.js';
import prototype from './prototype-pollution.js';
import inclusion from './remote-inclusion.js';
import ssrf from './request-forgery.js';
import scanner from './scanner.js';
import shell from './shell-injection.js';
import splitting from './splitting.js';
import sqli from './sql-injection.js';
import template from './template-injection.js';
import upload from './uploads.js';
import windows from './windows-commands.js';
import xxe from './xml-entities.js';

export const version = '1.2.0';

/** Whoever fires a detection's triggers and then makes it fail gets the vote that they were dodging. */
const failingAs = (onError: number, ...detections: Detection[]): Detection[] =>
  detections.map((detection) => ({ ...detection, onError }));

// The operator's patterns come last, so that a slow one cannot use up the others' fuel.
export default [
  ...failingAs(STRONG, sqli, xss, traversal, shell, template, probes, protocol),
  ...failingAs(FAINT, numericHost),
  ...failingAs(STRONG, scanner),
  ...failingAs(FAINT, bot),
  ...failingAs(WEAK, crawler, padding),
  ...failingAs(
    STRONG,
    upload,
    windows,
    php,
    java,
    node,
    ...nosql,
    prototype,
    xxe,
    splitting,
    inclusion,
    ssrf,
    patterns,
  ),
];
