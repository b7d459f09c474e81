import { percentDecode } from '../../../common/text/decode.js';
import { type Reading, reading, responseOf } from './entry.js';

/** The columns of a standard log, for a file that has lost its #Fields line. */
export const STANDARD_FIELDS: string[] = (
  'date time x-edge-location sc-bytes c-ip cs-method cs(host) cs-uri-stem sc-status cs(referer) cs(user-agent) ' +
  'cs-uri-query cs(cookie) x-edge-result-type x-edge-request-id x-host-header cs-protocol cs-bytes time-taken x-forwarded-for'
).split(' ');

export function fieldsOfDirective(line: string): string[] | undefined {
  return /^#Fields:(?:\s+[a-z][\w()-]*)+$/i.test(line) ? line.slice(8).trim().toLowerCase().split(/\s+/) : undefined;
}

/** CloudFront encodes the `%` of an escape once more. */
function undoLogEncoding(text: string | undefined): string | undefined {
  return text?.replace(/%25(?=[0-9a-f]{2})/gi, '%');
}

export function readCloudFront(line: string, names: string[]): Reading {
  const values = line.split(line.includes('\t') ? '\t' : / +/);
  if (values.length < Math.min(names.length, 12)) return 'it has fewer columns than #Fields names';
  const field = (name: string): string | undefined => {
    const value = values[names.indexOf(name)]?.trim();
    return value === '-' || value === '' ? undefined : value;
  };
  const path = undoLogEncoding(field('cs-uri-stem'));
  const method = field('cs-method');
  if (!path || !method) return 'it has no cs-method or cs-uri-stem';
  const query = undoLogEncoding(field('cs-uri-query'));
  // IIS parts its columns with spaces, and so writes a space within one as a plus.
  const spaced = (value: string): string =>
    line.includes('\t') ? value : value.replace(/\+(\+?)/g, (_, plus) => ` ${plus}`);
  const text = (name: string): string | undefined =>
    field(name) && percentDecode(undoLogEncoding(spaced(field(name) as string)) as string);
  const host = field('x-host-header') ?? field('cs(host)') ?? field('cs-host');
  const headers = {
    host,
    referer: undoLogEncoding(field('cs(referer)')),
    'user-agent': text('cs(user-agent)'),
    cookie: text('cs(cookie)'),
    'x-forwarded-for': text('x-forwarded-for'),
  };
  const origin = host && /^https?$/.test(field('cs-protocol') ?? '') ? `${field('cs-protocol')}://${host}` : '';
  const event = {
    method,
    url: `${origin}${path}${query ? `?${query}` : ''}`,
    headers,
    response: responseOf(field('sc-status')),
  };
  return reading(event, `${field('date')}T${field('time')}Z`, field('c-ip'));
}
