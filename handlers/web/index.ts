import bot from './bot.js';
import xss from './cross-site-scripting.js';
import numericHost from './numeric-host.js';
import traversal from './path-traversal.js';
import patterns from './patterns.js';
import probes from './probes.js';
import protocol from './protocol.js';
import scanner from './scanner.js';
import shell from './shell-injection.js';
import sqli from './sql-injection.js';
import template from './template-injection.js';

export const version = '1.0.0';

// The operator's patterns come last, so that a slow one cannot use up the others' fuel.
export default [sqli, xss, traversal, shell, template, probes, protocol, numericHost, scanner, bot, patterns];
