import { leak } from './leak.js';
import { DIRECTORY_LISTINGS, PRIVATE_KEYS, SQL_ERRORS, STACK_TRACES } from './signs.js';

export const version = '1.0.0';

export default [
  leak('stack-trace', "A stack trace or a debug page in the origin's answer", STACK_TRACES),
  leak('sql-error', "A database's own error in the origin's answer", SQL_ERRORS),
  leak('directory-listing', "A server's list of the files in a folder", DIRECTORY_LISTINGS),
  leak('private-key', "A private key in the origin's answer", PRIVATE_KEYS),
];
