import { readFileSync } from 'node:fs';
import { BASE_VERSION, CONTRACT_VERSION, LATER_INTERFACES } from '../../common/contract.js';
import { packagePath } from '../system/paths.js';

/** The WIT package as one text, without comments, for tools that take no folder. */
export function contractText(version: string = CONTRACT_VERSION): string {
  const files = ['types', 'imports', 'world'].map((name) => readFileSync(packagePath('wit', `${name}.wit`), 'utf8'));
  const body = files.join('\n').replace(/^package .*|^\s*\/\/.*/gm, '');
  const later = `(?:${LATER_INTERFACES.join('|')})`;
  const items =
    version === BASE_VERSION ? body.replace(new RegExp(`^interface ${later} .*?^}|import ${later};`, 'gms'), '') : body;
  return `package credence:plugin@${version};${items.replace(/\s+/g, ' ')}`;
}
