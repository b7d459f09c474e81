import { request } from 'node:http';
import { createHost } from '../host/index.js';
import { headerMap } from '../host/request/head.js';
import type { EventInput } from '../host/request/types.js';
import { splitTarget } from '../host/request/url.js';
import { attacks, parameterAttacks, structuralAttacks } from './support/attacks.js';
import { honest } from './support/honest-texts.js';
import type { Row, Section } from './support/measure.js';
import { modSecurity } from './support/mod-security.js';
import { packageTexts } from './support/package-texts.js';
import { places } from './support/places.js';
import { builtin, need, withRig } from './support/rig.js';
import { browser, HOST } from './support/traffic.js';

interface Case {
  event: EventInput;
  /** The rows that it counts in. */
  groups: string[];
  isAttack?: boolean;
}

/** Whether a proxy on loopback refuses the request. */
function isRefused(port: number, { method, url = '/', headers, body }: EventInput): Promise<boolean> {
  const { rawPath, query } = splitTarget(url);
  const sent = { host: HOST, accept: '*/*', 'user-agent': browser('130'), ...Object.fromEntries(headerMap(headers)) };
  const framed = { ...sent, ...(body && { 'content-length': Buffer.byteLength(body) }) };
  return new Promise((resolve, reject) =>
    request({ host: '127.0.0.1', port, method, path: rawPath + (query && `?${query}`), headers: framed }, (response) =>
      response.resume().on('end', () => resolve(response.statusCode === 403)),
    )
      .on('error', reject)
      .end(body),
  );
}

function casesFor(real: EventInput[]): Case[] {
  const placed = (texts: string[], where: string[], groups: (place: string) => string[], isAttack?: boolean): Case[] =>
    where.flatMap((place) =>
      texts
        // No client can put these in a header.
        .filter((text) => place !== 'a header' || /^[ -~]*$/.test(text))
        .map((text) => ({ event: places[place]?.(text) as EventInput, groups: groups(place), isAttack })),
    );
  const everywhere = Object.keys(places);
  const hostile = (classes: Record<string, string[]>, where: string[]): Case[] =>
    Object.entries(classes).flatMap(([name, texts]) =>
      placed(texts, where, (place) => ['attacks: all', `attacks: ${name}`, `attacks in ${place}`], true),
    );
  return [
    ...hostile(attacks, everywhere),
    ...hostile(
      parameterAttacks,
      everywhere.filter((place) => !/header|cookie/.test(place)),
    ),
    ...Object.entries(structuralAttacks).flatMap(([name, events]) =>
      events.map((event) => ({
        event,
        groups: ['attacks: all', `attacks: ${name}`, 'attacks in names or structure'],
        isAttack: true,
      })),
    ),
    ...placed(honest, everywhere, () => ['honest: text that resembles attacks']),
    ...placed(packageTexts(), ['a form', 'JSON'], (place) => [`honest: packages' documents in ${place}`]),
    ...real
      .filter(({ url = '' }) => /^[!-~]*$/.test(url))
      .map((event) => ({ event, groups: ['honest: the access log'] })),
  ];
}

/** How many of each group `web` restricts, and how many ModSecurity refuses with the Core Rule Set at its defaults. */
export const coverage: Section = ({ real }) =>
  withRig(async (rig) => {
    need('nginx');
    const { port } = await modSecurity(rig, (await rig.origin()).port, 1);
    const host = await createHost({ plugin: [builtin('web')] });
    const counts = new Map<string, { all: number; ours: number; theirs: number }>();
    const missed: Row[] = [];
    for (const { event, groups, isAttack } of casesFor(real)) {
      const [theirs, { outcome }] = await Promise.all([isRefused(port, event), host.evaluate(event)]);
      if (isAttack && theirs && outcome !== 'restricted')
        missed.push({ measure: 'caught by ModSecurity alone', result: JSON.stringify(event).slice(0, 200) });
      for (const group of groups) {
        const count = counts.get(group) ?? { all: 0, ours: 0, theirs: 0 };
        counts.set(group, {
          all: count.all + 1,
          ours: count.ours + Number(outcome === 'restricted'),
          theirs: count.theirs + Number(theirs),
        });
      }
    }
    const rows = [...counts].sort().map(([measure, { all, ours, theirs }]) => ({
      measure,
      result: `of ${all}: web ${ours}, ModSecurity ${theirs}`,
    }));
    return [...rows, ...missed];
  });
