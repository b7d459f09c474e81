import type { Event } from '../request/event.js';
import type { TriggerIndex, Waiting } from '../triggers/triggers.js';
import type { Exclusion } from './exclusions.js';
import { isSignedIn } from './sessions.js';

/** What each detection sees of one event, under the exclusions that apply to it. */
export class Views {
  /** Those that kept something from a detection whose triggers fired. */
  used: Set<Exclusion> | undefined;
  /** Those in force. */
  exclusions: readonly Exclusion[];
  readonly #matching: readonly Exclusion[];
  readonly #event: Event;
  #byExclusions: Map<string, Event> | undefined;

  constructor(event: Event, exclusions: readonly Exclusion[]) {
    this.#event = event;
    this.exclusions = this.#matching = exclusions;
    this.checkSession();
  }

  /** Call this when the event may have gained the label `session.user`. */
  checkSession(): void {
    if (!this.#matching.some(({ settings }) => settings.signed_in)) return;
    const applies = isSignedIn(this.#event);
    this.exclusions = this.#matching.filter(({ settings }) => applies || !settings.signed_in);
  }

  /** Call this when the event has gained a body or a response. */
  refresh(): void {
    this.#byExclusions = undefined;
  }

  /** The event as this `plugin/detection` sees it, or undefined if it does not run. */
  of(owner: string): Event | undefined {
    return this.exclusions.length === 0 ? this.#event : this.#under(this.#naming(owner));
  }

  /** The indices of those whose triggers fire on what they see. */
  fired(triggers: TriggerIndex, waiting: readonly Waiting[]): readonly number[] {
    const onWhole = triggers.fired(this.#event);
    if (this.exclusions.length === 0) return onWhole;
    const byView = new Map([[this.#event, onWhole]]);
    return waiting.flatMap(({ owner }, index) => {
      const view = this.of(owner);
      if (view !== this.#event && onWhole.includes(index)) this.#noteUse(owner);
      if (!view) return [];
      const fired = byView.get(view) ?? triggers.fired(view);
      byView.set(view, fired);
      return fired.includes(index) ? [index] : [];
    });
  }

  #naming(owner: string): Exclusion[] {
    return this.exclusions.filter(({ names }) => names(owner));
  }

  #under(exclusions: Exclusion[]): Event | undefined {
    if (exclusions.length === 0) return this.#event;
    if (exclusions.some(({ covers }) => !covers)) return undefined;
    const key = exclusions.map(({ id }) => id).join();
    const view =
      this.#byExclusions?.get(key) ??
      this.#event.without(
        (place) => exclusions.some(({ covers }) => covers?.(place)),
        new Set(exclusions.flatMap(({ kinds }) => kinds)),
      );
    this.#byExclusions = (this.#byExclusions ?? new Map()).set(key, view);
    return view;
  }

  #noteUse(owner: string): void {
    for (const exclusion of this.#naming(owner)) {
      if (this.#under([exclusion]) !== this.#event) this.used = (this.used ?? new Set()).add(exclusion);
    }
  }
}
