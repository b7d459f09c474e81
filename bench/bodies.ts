import { createHost } from '../host/index.js';
import { readBody } from '../host/request/values/body.js';
import { figure, interleaved, microseconds, type Row, ratio, type Section } from './support/measure.js';
import { builtin } from './support/rig.js';

const FORM = 'application/x-www-form-urlencoded';
const MULTIPART = 'multipart/form-data; boundary=b';
const part = (disposition: string, eol: string = '\r\n'): string =>
  `--b${eol}Content-Disposition: form-data; ${disposition}${eol}${eol}some text${eol}`;

/** A type, what opens the body, and what repeats in it. */
type Shape = [type: string, start: string, unit: string];

const ORDINARY: Record<string, Shape> = {
  form: [FORM, '', 'item%5B%5D=some+ordinary+text&'],
  JSON: ['application/json', '[', '{"id":12345,"title":"some ordinary text"},'],
  XML: ['text/xml', '<list>', '<item id="12345"><title>some ordinary text</title></item>'],
  multipart: [MULTIPART, '', part('name="item"')],
};

/** The costliest that we could make for each reader. */
const HOSTILE: Record<string, Shape> = {
  'empty fields': [FORM, 'a=;b=', '&a='],
  'fields in four charsets': [
    `${FORM}; charset=utf-7; charset=utf-16; charset=gbk; charset=latin1`,
    '\0',
    '&a=%e9+A;b=\xe9',
  ],
  'fields in UTF-7': [`${FORM}; charset=utf-7`, '', '&a=%2BAGE-;b=+AGE-'],
  'deep JSON': ['application/json', '', '{"a":['],
  'JSON of bare words': ['application/json', '[', 'a,'],
  'deep XML': ['text/xml', '', '<a b="c">x'],
  'mixed XML': ['text/xml', '<a>', 'x<b/>&lt;'],
  'odd parts': ['multipart/form-data; boundary="z', '', `${part('name=a; name=b', '\n')}x${part('x')}`],
  'near boundaries': ['multipart/x', `--${'-'.repeat(120)}x\n`, '-'],
  'long part headers': [MULTIPART, '--b\r\nContent-Disposition: form-data', '; a="\\'],
};

function reading([type, start, unit]: Shape, size: number): () => Promise<number> {
  const bytes = Buffer.from(start + unit.repeat(size / unit.length), 'latin1');
  return () => microseconds(Math.ceil(200_000 / size), () => readBody(bytes, type, true, 65_536));
}

export const bodies: Section = async ({ rounds }) => {
  const rows: Row[] = [];
  for (const [name, shape] of Object.entries({ ...ORDINARY, ...HOSTILE })) {
    const { large, small } = await interleaved(rounds, { large: reading(shape, 64_000), small: reading(shape, 6400) });
    rows.push(ratio(`reading 64 KB against 6.4 KB: ${name}`, large, small, 'µs', '≤', 11));
  }
  const exclusion = [{ detections: ['web/xss'], fields: ['body:message'], routes: ['/ticket'] }];
  const body = `name=Ann&message=${'Some+ordinary+text.+'.repeat(100)}`;
  const timing = async (config: object): Promise<() => Promise<number>> => {
    const host = await createHost({ plugin: [builtin('web')], ...config });
    const event = { method: 'POST', url: '/ticket', headers: { 'content-type': FORM } };
    return () => microseconds(2000, (index) => host.evaluate({ ...event, body: body + index }));
  };
  const { plain, excused } = await interleaved(rounds, {
    plain: await timing({}),
    excused: await timing({ exclusion }),
  });
  return [
    ...rows,
    { measure: 'a form of 2 KB, without and with an exclusion', result: `${figure(plain)} and ${figure(excused)} µs` },
  ];
};
