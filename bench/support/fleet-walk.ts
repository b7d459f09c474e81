// Takes three real deployers and the model through the same random steps. Only their engines are left out.
import assert from 'node:assert/strict';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { stringify } from 'smol-toml';
import { Deployer } from '../../host/deploy/deployer.js';
import type { Target } from '../../host/deploy/running.js';
import type { Deployment } from '../../host/engine/loader.js';
import { exclusionId } from '../../host/judge/exclusions.js';
import { type Files, Model, type ModelHost, type Overrides } from './fleet-model.js';
import { seeded } from './measure.js';
import type { Backing } from './memory-changes.js';

const NO_ENGINE: Target = { async stage() {}, commit() {}, plugins: () => [], signals: () => [], batch: () => [] };
const exclusionOf = (name: string): { detections: string[] } => ({ detections: [`web/${name}`] });
const exclusionKey = (name: string): string => `exclusion.${exclusionId(exclusionOf(name))}`;

/** Each key with its values, the default first. */
const KEYS: Record<string, unknown[]> = {
  'thresholds.restrict': [0.8, 0.85, 0.9],
  'thresholds.trust': [0.2, 0.1, 0.15],
  'plugin.web.path': ['builtin:web', 'builtin:traffic', 'builtin:agent'],
  'plugin.web.weight': [1, 2, 3],
  'plugin.web.detections.bot.enabled': [true, false],
  'plugin.web.detections.probe.enabled': [true, false],
  'plugin.web.config.rate.limit': [10, 20, 30],
  [exclusionKey('xss')]: [false, true],
  [exclusionKey('sqli')]: [false, true],
};
const EXCLUDED = new Map(['xss', 'sqli'].map((name) => [exclusionKey(name), exclusionOf(name)]));

const nested = (path: string[], value: unknown): unknown =>
  path.reduceRight((inner, name) => ({ [name]: inner }), value);

function configOf(files: Files, url: string): object {
  const web = (key: string): unknown => files[`plugin.web.${key}`];
  const detections = {
    bot: { enabled: web('detections.bot.enabled') },
    probe: { enabled: web('detections.probe.enabled') },
  };
  return {
    thresholds: { restrict: files['thresholds.restrict'], trust: files['thresholds.trust'] },
    plugin: [
      {
        ref: 'web',
        path: web('path'),
        weight: web('weight'),
        detections,
        config: { rate: { limit: web('config.rate.limit') } },
      },
    ],
    exclusion: [...EXCLUDED].flatMap(([key, entry]) => (files[key] ? entry : [])),
    store: { url },
    admin: { persist: true, secret: 'the secret of the model' },
  };
}

function valuesIn({ thresholds, plugin: [web], exclusion }: Deployment): Files {
  const at = (key: string): unknown =>
    key
      .split('.')
      .reduce((table: unknown, name) => (table as Files | undefined)?.[name], { thresholds, plugin: { web } });
  const isExcluded = (key: string): boolean => exclusion.some((entry) => `exclusion.${exclusionId(entry)}` === key);
  return Object.fromEntries(
    Object.entries(KEYS).map(([key, [usual]]) => [key, EXCLUDED.has(key) ? isExcluded(key) : (at(key) ?? usual)]),
  );
}

async function call(deployer: Deployer, key: string, value: unknown): Promise<void> {
  const [kind, name = '', ...setting] = key.split('.');
  if (kind === 'thresholds') return deployer.byCall.setThresholds({ [name]: value });
  if (kind === 'plugin') return deployer.byCall.patch(name, nested(setting, value), '.');
  if (value) return deployer.byCall.addExclusions(EXCLUDED.get(key));
  if (valuesIn(deployer.live)[key]) return deployer.byCall.removeExclusion(name);
}

type Host = ModelHost & { folder: string; deployer: Deployer };

/** Throws at the first step after which a host runs something else than the model says, or has a change set aside. */
export async function walk(seed: number, length: number, backing: Backing): Promise<void> {
  const random = seeded(seed);
  const pick = <T>(all: T[]): T => all[Math.floor(random() * all.length)] as T;
  const root = mkdtempSync(join(tmpdir(), 'credence-walk-'));
  const [model, hosts] = [new Model(), [] as Host[]];
  model.hosts = hosts;
  let now = 0;
  let backup: { restore(): Promise<unknown>; overrides: Overrides; head: string } | undefined;

  const write = ({ folder, files }: Omit<Host, 'deployer'>): void =>
    writeFileSync(join(folder, 'c.toml'), stringify(configOf(files, backing.url)));
  async function start({ folder }: Pick<Host, 'folder'>): Promise<Deployer> {
    // Hosts order their files by the millisecond.
    await sleep(2);
    const deployer = await Deployer.start(join(folder, 'c.toml'), { write() {} }, () => NO_ENGINE, {
      changes: backing.changes,
    });
    deployer.member.name = folder;
    return deployer;
  }
  async function newHost(files: Files): Promise<Host> {
    const host = { files, since: ++now, folder: mkdtempSync(join(root, 'host-')) };
    write(host);
    return { ...host, deployer: await start(host) };
  }
  async function restart(host: Host): Promise<void> {
    await host.deployer.close();
    host.deployer = await start(host);
    await host.deployer.join();
  }
  async function edit(host: Host, files: Files): Promise<void> {
    model.edit(host, files, ++now);
    write(host);
    await (random() < 0.5 ? restart(host) : sleep(2).then(() => host.deployer.reload()));
  }
  async function settle(): Promise<void> {
    for (const { deployer } of hosts) await deployer.chores.announce();
    for (const { deployer } of hosts) await deployer.chores.catchUp().then(() => deployer.join());
    for (const { deployer } of hosts) await deployer.chores.catchUp();
    model.settle();
  }

  const steps: Record<string, (host: Host, key: string, value: unknown) => Promise<unknown>> = {
    async change(host, key, value) {
      model.change(host, key, value);
      await call(host.deployer, key, value);
    },
    async drop({ deployer }, key) {
      if (model.overrides.has(key)) await deployer.byCall.drop(key);
      model.drop(key);
    },
    edit: (host, key, value) => edit(host, { ...host.files, [key]: value }),
    async 'roll out'({ files }) {
      for (const other of hosts) await edit(other, files).then(settle);
    },
    reload: ({ deployer }) => deployer.reload(),
    restart,
    async 'new host'(host) {
      await host.deployer.close();
      hosts[hosts.indexOf(host)] = await newHost(pick(hosts).files);
    },
    flush: () => backing.flush(),
    async 'back up'({ deployer }) {
      backup = {
        restore: await backing.backUp(),
        overrides: new Map(model.overrides),
        head: deployer.fleet?.applied.id ?? '',
      };
    },
    async restore(host) {
      if (!backup?.head) return;
      const [newer, isOlder] = [new Map(model.overrides), backup.head !== host.deployer.fleet?.applied.id];
      for (const { deployer } of hosts) await deployer.close();
      await backup.restore();
      for (const one of hosts) one.deployer = await start(one);
      model.replace(backup.overrides);
      await settle();
      check('the restore');
      const { otherHistories } = await host.deployer.member.status();
      assert.equal(otherHistories.length, isOlder ? 1 : 0, 'the newer history is kept beside the backup');
      const isTaken = isOlder && random() < 0.5;
      for (const { id } of otherHistories) await host.deployer.byCall.choose(id, isTaken);
      const renewed = [...newer].map(([key, one]) => [
        key,
        model.overrides.get(key) === one ? one : { ...one, editedOn: new Set() },
      ]);
      if (isTaken) model.replace(new Map(renewed as Iterable<never>));
    },
  };
  const taken: string[] = [];
  function check(after: string): void {
    const story = `seed ${seed}, after ${after}:\n${taken.join('\n')}`;
    for (const host of hosts) {
      const [actual, expected] = [valuesIn(host.deployer.live), model.runs(host)];
      assert.deepEqual(
        actual,
        expected,
        `${story}\nhost ${hosts.indexOf(host)} runs ${JSON.stringify(actual)}, and not ${JSON.stringify(expected)}`,
      );
      assert.deepEqual(host.deployer.running.loaded.setAside, [], story);
    }
  }

  try {
    const first = Object.fromEntries(Object.entries(KEYS).map(([key, values]) => [key, pick(values)]));
    while (hosts.length < 3) hosts.push(await newHost(first));
    await settle();
    while (taken.length < length) {
      const name = pick([...Object.keys(steps), 'change', 'change', 'change', 'change', 'edit', 'edit']);
      const [host, key] = [pick(hosts), pick(Object.keys(KEYS))];
      const value = pick(KEYS[key] as unknown[]);
      taken.push(`${name}, host ${hosts.indexOf(host)}, ${key} = ${value}`);
      await steps[name]?.(host, key, value);
      await settle();
      check(name);
    }
  } finally {
    for (const { deployer } of hosts) await deployer.close();
    rmSync(root, { recursive: true, force: true });
  }
}
