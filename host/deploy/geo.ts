import { stat } from 'node:fs/promises';
import { LRUCache } from 'lru-cache';
import type { AsnResponse, CityResponse } from 'maxmind';
import { CredenceError, messageOf } from '../base/errors.js';
import type { Locator } from '../judge/generation.js';
import { readBounded } from '../system/files.js';

const MAX_DATABASE_MIB = 1024;

/** Opens an MMDB file, unless `current` is that very file already. */
export async function openLocator(path: string, current: Locator | undefined): Promise<Locator> {
  try {
    const { mtimeMs = 0, size = 0 } = await stat(path).catch(() => ({}) as never);
    const version = `${path} ${mtimeMs} ${size}`;
    if (current?.version === version) return current;
    const { Reader } = await import('maxmind');
    const reader = new Reader<CityResponse & AsnResponse>(await readBounded(path, MAX_DATABASE_MIB), {
      cache: new LRUCache<string | number, object>({ max: 4096 }),
    });
    const lookUp = (ip: string): (CityResponse & AsnResponse) | null => {
      try {
        return ip.includes(':') && reader.metadata.ipVersion === 4 ? null : reader.get(ip);
      } catch {
        // A damaged part of the file is an unknown location, not a failed request.
        return null;
      }
    };
    return {
      version,
      label({ ip, labels }) {
        const found = ip && lookUp(ip);
        if (!found) return;
        const facts = {
          'geo.country': found.country?.iso_code,
          'geo.city': found.city?.names?.en,
          'geo.latitude': found.location?.latitude,
          'geo.longitude': found.location?.longitude,
          'geo.accuracy_km': found.location?.accuracy_radius,
          'geo.asn': found.autonomous_system_number,
        };
        for (const [name, value] of Object.entries(facts))
          if (value !== undefined && !labels.has(name)) labels.set(name, String(value));
      },
    };
  } catch (error) {
    throw new CredenceError(
      'BAD_CONFIG',
      `geo.path ${path}: ${messageOf(error).slice(0, 200)}. It must be an unpacked .mmdb file`,
    );
  }
}
