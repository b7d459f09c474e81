import type { Sign } from './leak.js';

export const STACK_TRACES: Sign[] = [
  {
    name: 'python',
    literal: 'Traceback (most recent call last)',
    near: /File \S+, line \d|class="frame"/,
    example: 'Traceback (most recent call last):\n  File "/srv/app.py", line 3, in view',
  },
  {
    name: 'django',
    literal: '<th>Exception Location:</th>',
    isUnmistakable: true,
    example: '<th>Exception Location:</th>',
  },
  {
    name: 'django',
    literal: '<th scope="row">Exception Location:</th>',
    isUnmistakable: true,
    example: '<th scope="row">Exception Location:</th>',
  },
  {
    name: 'django',
    literal: 'Django Version: ',
    near: /Python Executable/,
    example: 'Django Version: 5.2\nPython Executable: /usr/bin/python',
  },
  ...['js', 'cjs', 'mjs', 'ts'].map((ending) => ({
    name: 'node',
    literal: `.${ending}:`,
    near: /(?:^|\n|\\n|&nbsp;| ) ?at [^\n]{0,200}[/\\][\w.-]{1,80}\.[cm]?[jt]s:\d+:\d+/,
    example: `Error: no\n    at view (/srv/app.${ending}:3:9)`,
  })),
  {
    name: 'node',
    literal: '(node:internal/',
    near: /:\d+:\d+\)/,
    example: '    at process.processTicksAndRejections (node:internal/process/task_queues:95:5)',
  },
  ...['java', 'kt', 'scala'].map((ending) => ({
    name: 'jvm',
    literal: `.${ending}:`,
    near: /\w\.[\w$<>]{1,80}\(\w{1,80}\.(?:java|kt|scala):\d+\)/,
    example: `\tat shop.Cart.total(Cart.${ending}:41)`,
  })),
  {
    name: 'dotnet',
    literal: '.cs:line ',
    near: /\) in [^\n]{1,250}\.cs:line \d/,
    example: '   at Shop.Cart.Total() in /src/Cart.cs:line 41',
  },
  {
    name: 'dotnet',
    literal: "<H1>Server Error in '",
    isUnmistakable: true,
    example: "<H1>Server Error in '/' Application.",
  },
  {
    name: 'php',
    literal: '</b> on line <b>',
    near: /\.php<\/b> on line <b>\d/,
    isUnmistakable: true,
    example: '<b>Warning</b>:  Undefined variable $a in <b>/srv/index.php</b> on line <b>3</b>',
  },
  {
    name: 'php',
    literal: '.php(',
    near: /#\d+ [^\n]{1,250}\.php\(\d+\): /,
    example: 'Stack trace:\n#0 /srv/index.php(9): view()',
  },
  {
    name: 'php',
    literal: '.php on line ',
    near: /(?:error|Warning|Notice|Deprecated): |thrown in /,
    example: 'Fatal error: no in /srv/index.php on line 3',
  },
  { name: 'ruby', literal: '.rb:', near: /\.rb:\d+:in (?:[`']|&#)/, example: "app/models/cart.rb:41:in `total'" },
  {
    name: 'go',
    literal: ' [running]:',
    near: /goroutine \d+ \[running\]:/,
    example: 'goroutine 7 [running]:\nmain.view()',
  },
];

export const SQL_ERRORS: Sign[] = [
  {
    name: 'mysql',
    literal: 'You have an error in your SQL syntax',
    example: 'You have an error in your SQL syntax; check the manual',
  },
  {
    name: 'mysql',
    literal: 'Unknown column ',
    near: /Unknown column \S+ in \S*(?:field list|where|order|WHERE|SELECT|ORDER)/,
    example: "Unknown column 'a' in 'where clause'",
  },
  {
    name: 'postgresql',
    literal: ' at or near ',
    near: /(?:syntax error|unterminated quoted \w+) at or near/,
    example: 'ERROR:  syntax error at or near "1"',
  },
  { name: 'postgresql', literal: 'invalid input syntax for ', example: 'invalid input syntax for type integer: "a"' },
  { name: 'sqlite', literal: ': syntax error', near: /near \S+: syntax error/, example: 'near "OR": syntax error' },
  { name: 'sqlite', literal: 'unrecognized token: ', example: 'unrecognized token: "\'"' },
  { name: 'sqlite', literal: 'SQLITE_ERROR', example: 'SQLITE_ERROR: no such table: a' },
  {
    name: 'sql-server',
    literal: 'Unclosed quotation mark after',
    example: "Unclosed quotation mark after the character string ''.",
  },
  { name: 'sql-server', literal: 'Incorrect syntax near ', example: "Incorrect syntax near 'OR'." },
  {
    name: 'oracle',
    literal: 'ORA-0',
    near: /\bORA-0\d{4}: /,
    example: 'ORA-01756: quoted string not properly terminated',
  },
  {
    name: 'pdo',
    literal: 'SQLSTATE[',
    near: /SQLSTATE\[\w{5}\]/,
    example: 'SQLSTATE[42000]: Syntax error or access violation',
  },
];

export const DIRECTORY_LISTINGS: Sign[] = [
  { name: 'index-of', literal: '<title>Index of /', example: '<html><head><title>Index of /files/</title>' },
  { name: 'python', literal: '<title>Directory listing for /', example: '<title>Directory listing for /</title>' },
  { name: 'tomcat', literal: '<title>Directory Listing For ', example: '<title>Directory Listing For [/]</title>' },
  { name: 'iis', literal: '">[To Parent Directory]</A>', example: '<A HREF="/">[To Parent Directory]</A>' },
  { name: 'serve-index', literal: '<title>listing directory /', example: '<title>listing directory /</title>' },
].map((sign) => ({ ...sign, isUnmistakable: true }));

const KEY_LINE = 'A'.repeat(64);

/** A manual's "…" between the two marks is no key. In JSON, a key's line breaks are escaped. */
export const PRIVATE_KEYS: Sign[] = [
  {
    name: 'pem',
    literal: 'PRIVATE KEY',
    near: /-BEGIN [A-Z ]{0,20}PRIVATE KEY(?: BLOCK)?-----[\s\S]{1,150}?(?:[A-Za-z\d+]|\\?\/){60}/,
    example: `-----BEGIN EC PRIVATE KEY-----\\n${KEY_LINE}`,
  },
  {
    name: 'putty',
    literal: 'Private-Lines: ',
    near: /Private-Lines: \d+\s+[A-Za-z\d+/]{40}/,
    example: `Private-Lines: 1\n${KEY_LINE}`,
  },
].map((sign) => ({ ...sign, isUnmistakable: true }));
