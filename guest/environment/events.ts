import { Event, EventTarget, setErrorHandler, setWarningHandler } from '#event-target';
import { named, provide } from './connection.js';

// As in Node, a listener's throw is no error of the dispatcher's, and is not lost: it fails the vote.
setErrorHandler((error: Error) => void Promise.reject(error));
setWarningHandler(() => {});

class CustomEvent extends Event {
  readonly #detail: unknown;

  constructor(type: string, init?: Event.EventInit & { detail?: unknown }) {
    super(type, init);
    this.#detail = init?.detail ?? null;
  }

  get detail(): unknown {
    return this.#detail;
  }
}

provide(named({ Event, EventTarget, CustomEvent }));
