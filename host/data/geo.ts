import { stat } from 'node:fs/promises';
import ipaddr from 'ipaddr.js';
import { LRUCache } from 'lru-cache';
import type { Reader } from 'maxmind';
import { CredenceError, messageOf } from '../base/errors.js';
import type { Locator } from '../judge/generation.js';
import { readBounded } from '../system/files.js';
import { signature } from '../system/watch.js';

const MAX_DATABASE_MIB = 1024;
const SAMPLE = { records: 20, steps: 5000 };

/** Where each fact stands: in MaxMind's nested records, or in the flat ones of ip-location-db and IPinfo. */
const KEYS: Record<string, string[]> = {
  'geo.country': ['country.iso_code', 'country_code'],
  'geo.city': ['city.names.en', 'city'],
  'geo.latitude': ['location.latitude', 'latitude'],
  'geo.longitude': ['location.longitude', 'longitude'],
  'geo.accuracy_km': ['location.accuracy_radius'],
  'geo.asn': ['autonomous_system_number'],
};

type Database = Reader<never>;

function factsIn(record: object): [name: string, value: string][] {
  return Object.entries(KEYS).flatMap(([name, keys]) => {
    const values = keys.map((key) => key.split('.').reduce<unknown>((inner, step) => Object(inner)[step], record));
    const value = values.find((one) => typeof one === 'number' || (typeof one === 'string' && one !== ''));
    return value === undefined ? [] : [[name, String(value)]];
  });
}

/** The first few records, found by stepping from each network to the next. */
function sampleOf(database: Database): object[] {
  const bits = database.metadata.ipVersion === 4 ? 32 : 128;
  const records: object[] = [];
  for (
    let at = 0n, step = 0;
    at < 1n << BigInt(bits) && step < SAMPLE.steps && records.length < SAMPLE.records;
    step++
  ) {
    const bytes = [...Buffer.from(at.toString(16).padStart(bits / 4, '0'), 'hex')];
    const [record, length] = database.getWithPrefixLength(ipaddr.fromByteArray(bytes).toNormalizedString());
    if (record) records.push(record);
    at += 1n << BigInt(bits - length);
  }
  return records;
}

async function openDatabase(path: string): Promise<Database> {
  const refuse = (reason: string): never => {
    throw new CredenceError('BAD_CONFIG', `geo.path ${path}: ${reason}`);
  };
  let database: Database;
  let sample: object[];
  try {
    const { Reader: Opened } = await import('maxmind');
    database = new Opened(await readBounded(path, MAX_DATABASE_MIB), {
      cache: new LRUCache<string | number, object>({ max: 4096 }),
    });
    sample = sampleOf(database);
  } catch (error) {
    return refuse(`${messageOf(error).slice(0, 200)}. It must be an unpacked .mmdb file`);
  }
  if (sample.some((record) => factsIn(record).length > 0)) return database;
  const keys =
    Object.keys(sample[0] ?? {})
      .slice(0, 8)
      .join(', ') || 'nothing';
  return refuse(`its records hold ${keys}, and no place that is known here. Use a city, country or ASN file`);
}

function lookUp(database: Database, ip: string): object | null {
  try {
    return ip.includes(':') && database.metadata.ipVersion === 4 ? null : database.get(ip);
  } catch {
    // A damaged part of the file is an unknown location, not a failed request.
    return null;
  }
}

/** Opens MMDB files, unless `current` is those very files already. The first that knows a fact gives it. */
export async function openLocator(paths: string[], current: Locator | undefined): Promise<Locator> {
  const signatures = await Promise.all(paths.map(async (path) => signature(await stat(path).catch(() => undefined))));
  const version = JSON.stringify([paths, signatures]);
  if (current?.version === version) return current;
  const databases = await Promise.all(paths.map(openDatabase));
  return {
    version,
    label({ ip, labels }) {
      for (const found of ip ? databases.map((database) => lookUp(database, ip)) : [])
        for (const [name, value] of found ? factsIn(found) : []) if (!labels.has(name)) labels.set(name, value);
    },
  };
}
