import { existsSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { folder, here, hostOf, lacks } from '../support/index.js';
import { LONDON, mmdbFile } from '../support/mmdb.js';

const real = (version) =>
  here(`.cache/peers/node_modules/@ip-location-db/geo-whois-asn-country-mmdb/geo-whois-asn-country-${version}.mmdb`);

async function locator(path) {
  const host = await hostOf({ geo: { path }, plugin: [{ ref: 'account', path: 'builtin:account' }] });
  return async (ip) => (await host.evaluate({ url: '/', ip })).labels;
}

test.skipIf(lacks('ip-location-db', () => existsSync(real('ipv4'))))(
  "ip-location-db's files place IPv4 and IPv6 together",
  async () => {
    const locate = await locator([real('ipv4'), real('ipv6')]);
    const found = await Promise.all(['8.8.8.8', '::ffff:8.8.8.8', '2001:4860:4860::8888', '10.0.0.1'].map(locate));
    expect(found.map((labels) => labels['geo.country'])).toEqual(['US', 'US', 'US', undefined]);
  },
);

test('a flat record gives a place', async () => {
  const locate = await locator(
    mmdbFile({ [LONDON]: { country_code: 'GB', city: '', latitude: 51.5, longitude: -0.1 } }),
  );
  expect(await locate(LONDON)).toEqual({ 'geo.country': 'GB', 'geo.latitude': '51.5', 'geo.longitude': '-0.1' });
});

test('a file of another shape, or one that is cut off, is refused with the cause', async () => {
  await expect(locator(mmdbFile({ [LONDON]: { threat: 'none' } }))).rejects.toThrow('its records hold threat');
  const cut = folder({ 'a.mmdb': readFileSync(mmdbFile()).subarray(0, 300) })('a.mmdb');
  await expect(locator(cut)).rejects.toThrow('must be an unpacked .mmdb');
});
