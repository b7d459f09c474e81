import { writeFileSync } from 'node:fs';
import { folder } from './index.js';

/** A value in the MaxMind DB encoding. Enough for short strings, maps, lists and numbers. */
function encode(value) {
  const head = (type, size) => Buffer.from(type < 8 ? [(type << 5) | size] : [size, type - 7]);
  if (typeof value === 'string') return Buffer.concat([head(2, value.length), Buffer.from(value)]);
  if (Array.isArray(value)) return Buffer.concat([head(11, value.length), ...value.map(encode)]);
  if (typeof value === 'object')
    return Buffer.concat([head(7, Object.keys(value).length), ...Object.entries(value).flat().map(encode)]);
  const isWhole = Number.isInteger(value) && value >= 0;
  const bytes = Buffer.alloc(isWhole ? 4 : 8);
  bytes[isWhole ? 'writeUInt32BE' : 'writeDoubleBE'](value);
  return Buffer.concat([head(isWhole ? 6 : 3, bytes.length), bytes]);
}

const place = (iso_code, latitude, longitude) => ({
  country: { iso_code },
  location: { latitude, longitude, accuracy_radius: 20 },
});
export const [LONDON, PARIS, SYDNEY] = ['192.0.2.1', '198.51.100.1', '203.0.113.1'];
const PLACES = {
  [LONDON]: place('GB', 51.5, -0.1),
  [PARIS]: place('FR', 48.9, 2.3),
  [SYDNEY]: place('AU', -33.9, 151.2),
};

/** Writes an MMDB file that places the three documentation /24 networks, and returns its path. */
export function mmdbFile(places = PLACES) {
  const nodes = [[]];
  let data = Buffer.alloc(0);
  for (const [ip, facts] of Object.entries(places)) {
    const bits = ip.split('.', 3).flatMap((octet) => [...Number(octet).toString(2).padStart(8, '0')]);
    let node = nodes[0];
    for (const bit of bits.slice(0, -1)) {
      node[bit] ??= nodes.push([]) - 1;
      node = nodes[node[bit]];
    }
    node[bits.at(-1)] = { offset: data.length };
    data = Buffer.concat([data, encode(facts)]);
  }
  const tree = Buffer.alloc(nodes.length * 6 + 16);
  for (const [index, node] of nodes.entries()) {
    for (const bit of [0, 1]) {
      const next = node[bit] ?? nodes.length;
      tree.writeUIntBE(typeof next === 'object' ? nodes.length + 16 + next.offset : next, index * 6 + bit * 3, 3);
    }
  }
  const metadata = {
    node_count: nodes.length,
    record_size: 24,
    ip_version: 4,
    database_type: 'Test',
    languages: ['en'],
    build_epoch: 1,
  };
  const file = folder()('places.mmdb');
  writeFileSync(file, Buffer.concat([tree, data, Buffer.from('\xab\xcd\xefMaxMind.com', 'latin1'), encode(metadata)]));
  return file;
}
