import type { WorkerQueries } from '../admin/control.js';
import type { Signal } from '../alerts/signals.js';
import { type Offer, offerFor } from '../backtest/offer.js';
import { type RuleTrial, tryRule } from '../backtest/rule-trial.js';
import type { BanListing, GivenBan } from '../engine/bans.js';
import { Engine } from '../engine/engine.js';
import type { Deployment, Pinned } from '../engine/loader.js';
import { exclusionStatus } from '../engine/status.js';
import type { ExclusionStatus, PluginStatus } from '../judge/status-types.js';
import { report } from '../record/feedback.js';
import type { History, Span } from '../record/history.js';
import { type Metric, metric, metricsOf } from '../record/metrics.js';
import type { Recorded, Search, VerdictRecord } from '../record/record.js';
import type { Summary } from '../record/summary.js';
import type { EventInput } from '../request/types.js';
import type { Operation } from '../store/store.js';
import type { Door } from '../transport/listen.js';

/** One worker's engine and doors. The primary calls these methods, across processes if there are several. */
export class WorkerHost implements WorkerQueries {
  readonly #engine = new Engine({ verdicts: 'all', serving: true });
  readonly #doors: Door[] = [];

  stage(deployment: Deployment): Promise<void> {
    return this.#engine.stage(deployment);
  }

  commit(): void {
    this.#engine.commit();
  }

  /** Opens the configured doors, and returns their URLs by name. A door's code is loaded only if it is used. */
  async open(): Promise<Record<string, string>> {
    const engine = this.#engine;
    const { proxy, forward_auth, envoy, haproxy, api } = engine.generation.settings;
    const urls: Record<string, string> = {};
    const keep = (name: string, door: Door): void => {
      this.#doors.push(door);
      urls[name] = door.url;
    };
    if (proxy) keep('proxy', await (await import('../doors/proxy/proxy.js')).openProxy(engine, proxy));
    if (forward_auth)
      keep('forward_auth', await (await import('../doors/forward-auth.js')).openForwardAuth(engine, forward_auth));
    if (envoy) keep('envoy', await (await import('../doors/envoy/envoy.js')).openEnvoy(engine, envoy));
    if (haproxy) keep('haproxy', await (await import('../doors/haproxy/haproxy.js')).openHaproxy(engine, haproxy));
    if (api) await (await import('../apis/apis.js')).openApis(engine, api, keep);
    return urls;
  }

  plugins(): PluginStatus[] {
    return this.#engine.plugins();
  }

  exclusions(): ExclusionStatus[] {
    return exclusionStatus(this.#engine);
  }

  metrics(): Metric[] {
    const { generation, bans, lists, stateHealth } = this.#engine;
    const failing = lists.map(({ status }): [number, { list: string }] => [
      Number(Boolean(status.error)),
      { list: status.ref },
    ]);
    return [
      ...metricsOf(this.#engine, stateHealth),
      metric('bans', 'Clients that are banned.', [[generation.bans ? bans.size : 0]], 'max'),
      metric('list_failing', 'Whether the last refresh of a list failed.', failing, 'max'),
    ];
  }

  stateProblem(): string | undefined {
    return this.#engine.stateHealth.problem;
  }

  signals(): Signal[] {
    return this.#engine.signals();
  }

  batch(operations: Operation[]): Promise<unknown[]> {
    return this.#engine.batch(operations);
  }

  ping(): void {}

  setReady(isReady: boolean): void {
    for (const door of this.#doors) door.setReady?.(isReady);
  }

  dryRun(input: EventInput): Promise<Summary> {
    return this.#engine.dryRun(input);
  }

  async search(search: Search): Promise<{ records: Recorded[]; next?: string }> {
    return (await this.#engine.record?.search(search)) ?? { records: [] };
  }

  async find(id: string): Promise<Recorded | undefined> {
    return this.#engine.record?.find(id);
  }

  async offer(id: string, ifKept: boolean): Promise<Offer | undefined> {
    const recorded = ifKept && !this.#engine.kept.has(id) ? undefined : await this.find(id);
    return recorded && offerFor(recorded, this.#engine);
  }

  async report(id: string, kind: string): Promise<Recorded | undefined> {
    const recorded = await this.find(id);
    if (recorded) await report(this.#engine, recorded, kind);
    return this.find(id);
  }

  async review(id: string, mark: 'right' | 'wrong'): Promise<Recorded | undefined> {
    if (await this.find(id)) await this.#engine.record?.note(id, 'review', mark, false);
    return this.find(id);
  }

  history(span: Span): Promise<History> {
    return (this.#engine.record as VerdictRecord).history(span);
  }

  tryRule(plugin: Pinned): Promise<RuleTrial> {
    return tryRule(plugin, this.#engine);
  }

  listBans(address: string | undefined): Promise<BanListing> {
    return this.#engine.bans.list(this.#engine.generation, address);
  }

  bannedAddresses(): Promise<string[]> {
    return this.#engine.bans.latest(this.#engine.generation);
  }

  addBan(ban: GivenBan): Promise<void> {
    return this.#engine.bans.add(this.#engine.generation, ban);
  }

  liftBan(address: string): Promise<boolean> {
    return this.#engine.bans.lift(address);
  }

  async close(drainMs: number): Promise<void> {
    await Promise.all(this.#doors.map((door) => door.close(drainMs)));
    await this.#engine.close();
  }
}
