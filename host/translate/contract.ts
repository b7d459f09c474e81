import { readFileSync } from 'node:fs';
import { packagePath } from '../system/paths.js';

export const CONTRACT_VERSION = '1.0.0';
export const HANDLERS_EXPORT: string = `credence:plugin/handlers@${CONTRACT_VERSION}`;
export const IMPORTED_INTERFACES = ['clock', 'config', 'http', 'log', 'random', 'state'] as const;

/** The WIT package as one text, without comments, for tools that take no folder. */
export function contractText(): string {
  const files = ['types', 'imports', 'world'].map((name) => readFileSync(packagePath('wit', `${name}.wit`), 'utf8'));
  const body = files.join('\n').replace(/^package .*|^\s*\/\/.*/gm, '');
  return `package credence:plugin@${CONTRACT_VERSION};${body.replace(/\s+/g, ' ')}`;
}
