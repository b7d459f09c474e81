import type { Settings } from '../../config/schema.js';
import { Event } from '../../request/event.js';
import { Router } from '../../request/routes.js';
import { Origin } from './origin.js';

export interface Origins {
  choose(event: Event): Origin | undefined;
  close(): Promise<unknown>;
}

/** The `[[proxy.origin]]` tables, and `upstream` for whatever they leave. A named host comes before any route. */
export async function openOrigins(proxy: NonNullable<Settings['proxy']>): Promise<Origins> {
  const { upstream, upstream_tls, origin: entries } = proxy;
  const usual = upstream === undefined ? undefined : await Origin.open({ upstream, upstream_tls }, proxy);
  const origins = await Promise.all(entries.map((entry) => Origin.open(entry, proxy)));
  const routers = [true, false].map(
    (named) =>
      new Router(entries.map(({ hosts, routes }) => ({ hosts, routes: hosts.length > 0 === named ? routes : [] }))),
  );
  return {
    choose({ rawPath, headers, id }) {
      if (origins.length === 0) return usual;
      // Only Host names the site here, since that is what the origin gets.
      const plain = new Event({ url: rawPath, headers: new Map([['host', headers.get('host') ?? '']]) }, undefined, id);
      const [target] = routers.flatMap((router) => router.match(plain)?.targets ?? []);
      return target === undefined ? usual : origins[target];
    },
    close: () => Promise.all([usual, ...origins].map((origin) => origin?.close())),
  };
}
