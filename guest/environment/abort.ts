// Libraries pass a signal to fetch. Time stands still in a handler, so the host's limit is the only timeout.
import { provide } from './connection.js';

type Listener = (event: { type: string; target: AbortSignal }) => void;

const listeners = new WeakMap<AbortSignal, Set<Listener>>();

function abort(signal: AbortSignal, reason: unknown = new DOMException('it was aborted', 'AbortError')): AbortSignal {
  if (signal.aborted) return signal;
  Object.assign(signal, { aborted: true, reason });
  for (const listener of listeners.get(signal) ?? []) listener({ type: 'abort', target: signal });
  return signal;
}

class AbortSignal {
  readonly aborted: boolean = false;
  readonly reason: unknown;

  static abort(reason?: unknown): AbortSignal {
    return abort(new AbortSignal(), reason);
  }

  static timeout(): AbortSignal {
    return new AbortSignal();
  }

  addEventListener(_type: 'abort', listener: Listener): void {
    listeners.set(this, (listeners.get(this) ?? new Set()).add(listener));
  }

  removeEventListener(_type: 'abort', listener: Listener): void {
    listeners.get(this)?.delete(listener);
  }

  throwIfAborted(): void {
    if (this.aborted) throw this.reason;
  }
}

class AbortController {
  readonly signal: AbortSignal = new AbortSignal();

  abort(reason?: unknown): void {
    abort(this.signal, reason);
  }
}

provide({ AbortController, AbortSignal });
