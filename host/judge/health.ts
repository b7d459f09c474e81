import { networkOf } from '../base/address.js';

const FAILURES_TO_REST = 10;
const NETWORKS_TO_REST = 5;
const FIRST_REST_MS = 5000;
const LONGEST_REST_MS = 300_000;

/**
 * Decides when a failing detection is rested. Failing for one client proves only that the client has
 * found a bad input, and resting would then switch the detection off for them. So it takes an unbroken
 * run of failures from several networks (IPv4 /24, IPv6 /48), and every rest must be earned anew.
 */
export class Health {
  lastError: string | undefined;
  #restsUntil: number = 0;
  #nextRest: number = FIRST_REST_MS;
  #failures: number = 0;
  readonly #networks = new Set<string>();

  /** Milliseconds until it is tried again, or 0. */
  get restLeft(): number {
    return this.#restsUntil && Math.max(0, this.#restsUntil - performance.now());
  }

  succeeded(): void {
    if (this.#failures === 0 && this.#restsUntil === 0) return;
    this.#failures = this.#restsUntil = 0;
    this.#nextRest = FIRST_REST_MS;
    this.#networks.clear();
  }

  /** Returns whether this failure begins a rest. */
  failed(error: string, ip: string | undefined): boolean {
    this.lastError = error;
    if (ip && this.#networks.size < NETWORKS_TO_REST) this.#networks.add(networkOf(ip, 24, 48));
    if (++this.#failures < FAILURES_TO_REST || this.#networks.size < NETWORKS_TO_REST) return false;
    this.#restsUntil = performance.now() + this.#nextRest;
    this.#nextRest = Math.min(LONGEST_REST_MS, this.#nextRest * 2);
    this.#failures = 0;
    this.#networks.clear();
    return true;
  }
}
