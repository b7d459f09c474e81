// Libraries pass a signal to fetch. Time stands still in a handler, so the host's limit is the only timeout.
import { named, provide } from './connection.js';

interface Standing {
  reason?: unknown;
  /** The signals that `any` has made to follow this one. */
  followers: AbortSignal[];
  /** Of such a signal, the ones that it follows. */
  sources?: AbortSignal[];
  onabort?: unknown;
}

const standings = new WeakMap<object, Standing>();
const OURS = Symbol();

function standingOf(signal: object): Standing {
  const standing = standings.get(signal);
  if (standing) return standing;
  throw new TypeError('that is no AbortSignal');
}

function abort(signal: AbortSignal, reason: unknown = new DOMException('it was aborted', 'AbortError')): AbortSignal {
  if (signal.aborted) return signal;
  const all = [signal, ...standingOf(signal).followers.filter(({ aborted }) => !aborted)];
  for (const one of all) standingOf(one).reason = reason;
  for (const one of all) one.dispatchEvent(new Event('abort'));
  return signal;
}

class AbortSignal extends EventTarget {
  constructor(proof: symbol) {
    if (proof !== OURS) throw new TypeError('a signal comes from an AbortController');
    super();
    standings.set(this, { followers: [] });
  }

  static abort(reason?: unknown): AbortSignal {
    return abort(new AbortSignal(OURS), reason);
  }

  static timeout(): AbortSignal {
    return new AbortSignal(OURS);
  }

  static any(signals: Iterable<AbortSignal>): AbortSignal {
    const [given, follower] = [[...signals], new AbortSignal(OURS)];
    const sources = [...new Set(given.flatMap((one) => standingOf(one).sources ?? one))];
    const aborted = given.find((one) => one.aborted);
    if (aborted) return abort(follower, aborted.reason);
    standingOf(follower).sources = sources;
    for (const source of sources) standingOf(source).followers.push(follower);
    return follower;
  }

  get aborted(): boolean {
    return this.reason !== undefined;
  }

  get reason(): unknown {
    return standingOf(this).reason;
  }

  get onabort(): unknown {
    return standingOf(this).onabort ?? null;
  }

  set onabort(listener: unknown) {
    const standing = standingOf(this);
    if (!('onabort' in standing))
      this.addEventListener(
        'abort',
        (event) => typeof standing.onabort === 'function' && standing.onabort.call(this, event),
      );
    standing.onabort = listener;
  }

  throwIfAborted(): void {
    if (this.aborted) throw this.reason;
  }
}

class AbortController {
  readonly #signal: AbortSignal = new AbortSignal(OURS);

  get signal(): AbortSignal {
    return this.#signal;
  }

  abort(reason?: unknown): void {
    abort(this.#signal, reason);
  }
}

provide(named({ AbortController, AbortSignal }));
