import { readFileSync } from 'node:fs';
import { CONTRACT_VERSION } from '../../common/contract.js';
import { packagePath } from '../system/paths.js';

/** The WIT package as one text, without comments, for tools that take no folder. */
export function contractText(): string {
  const files = ['types', 'imports', 'world'].map((name) => readFileSync(packagePath('wit', `${name}.wit`), 'utf8'));
  const body = files.join('\n').replace(/^package .*|^\s*\/\/.*/gm, '');
  return `package credence:plugin@${CONTRACT_VERSION};${body.replace(/\s+/g, ' ')}`;
}
