import type { ChangeStore } from '../../host/store/store.js';

/** A store of changes, with what an operator can do to it. */
export interface Backing {
  url: string;
  /** In place of a connection to `url`. */
  changes?: ChangeStore;
  flush(): Promise<unknown>;
  /** Gives what restores it. */
  backUp(): Promise<() => Promise<unknown>>;
}

export function inMemory(): Backing {
  let blobs = new Map<string, Uint8Array>();
  const reports = new Map<string, string>();
  const changes: ChangeStore = {
    address: 'memory',
    isServer: true,
    describe: (name) => name,
    get: async (name) => blobs.get(name),
    has: async (name) => blobs.has(name),
    put: async (name, bytes) => void blobs.set(name, bytes),
    async replace(name, before, bytes) {
      const isSame = Buffer.from(blobs.get(name) ?? []).equals(Buffer.from(before ?? []));
      if (isSame) blobs.set(name, bytes);
      return isSame;
    },
    remove: async (name) => void blobs.delete(name),
    announce: async (id, report) => void (report === undefined ? reports.delete(id) : reports.set(id, report)),
    hosts: async () => [...reports.values()].map((report) => ({ report, ageMs: 0 })),
    close() {},
  };
  return {
    url: 'redis://127.0.0.1:1',
    changes,
    flush: async () => [blobs.clear(), reports.clear()],
    async backUp() {
      const copy = new Map(blobs);
      return async () => {
        blobs = new Map(copy);
      };
    },
  };
}
