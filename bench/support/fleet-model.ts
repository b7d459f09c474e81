// What docs/reference/fleet.md promises, with no store, digests or messages.

export type Files = Record<string, unknown>;

export interface ModelHost {
  files: Files;
  /** When its files last changed. */
  since: number;
}

interface Override {
  value: unknown;
  /** From the oldest files to the newest. */
  replaced: unknown[];
  editedOn: Set<ModelHost>;
}

export type Overrides = Map<string, Override>;

export class Model {
  hosts: ModelHost[] = [];
  overrides: Overrides = new Map();

  runs({ files }: ModelHost): Files {
    const applying = [...this.overrides].filter(([key, { replaced }]) => replaced.includes(files[key]));
    return { ...files, ...Object.fromEntries(applying.map(([key, { value }]) => [key, value])) };
  }

  /** A change holds on every host, and for that key alone. */
  change(host: ModelHost, key: string, value: unknown): void {
    if (this.runs(host)[key] === value) return;
    const inFiles = this.hosts.toSorted((a, b) => a.since - b.since).map(({ files }) => files[key]);
    const replaced = [...new Set(inFiles)].filter((one) => one !== value);
    this.drop(key);
    if (replaced.length > 0) this.overrides.set(key, { value, replaced, editedOn: new Set() });
  }

  drop(key: string): void {
    this.overrides.get(key)?.editedOn.clear();
    this.overrides.delete(key);
  }

  /** Newer files that a change knew of are no edit after it. */
  edit(host: ModelHost, files: Files, now: number): void {
    for (const [key, { replaced, editedOn }] of this.overrides)
      if (replaced.indexOf(files[key]) < replaced.indexOf(host.files[key])) editedOn.add(host);
    if (Object.keys(files).some((key) => files[key] !== host.files[key])) Object.assign(host, { files, since: now });
  }

  /** As from a backup. */
  replace(overrides: Overrides): void {
    for (const [key, override] of this.overrides) if (overrides.get(key) !== override) this.drop(key);
    this.overrides = new Map(overrides);
  }

  /** An override ends once no host needs it, or once a host has edited its key and gone back. */
  settle(): void {
    for (const [key, { replaced, editedOn }] of this.overrides) {
      const needing = this.hosts.filter(({ files }) => replaced.includes(files[key]));
      if (needing.length === 0 || needing.some((host) => editedOn.has(host))) this.drop(key);
    }
  }
}
