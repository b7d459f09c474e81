/** Most events need no I/O, and stay off the microtask queue by returning plain values. */
export type Maybe<T> = T | Promise<T>;

export function after<T, U>(value: Maybe<T>, next: (value: T) => Maybe<U>): Maybe<U> {
  return value instanceof Promise ? value.then(next) : next(value);
}

export function all<T>(values: Maybe<T>[]): Maybe<T[]> {
  return values.some((value) => value instanceof Promise) ? Promise.all(values) : (values as T[]);
}

/** A function that reads like an async one, with `yield* wait(value)` in place of `await value`. `drive` runs it. */
export type Steps<T> = Generator<Promise<unknown>, T, unknown>;

export function* wait<T>(value: Maybe<T>): Steps<T> {
  return value instanceof Promise ? ((yield value) as T) : value;
}

/** Gives the steps' result at once if none of them had to wait, and otherwise a promise of it. */
export function drive<T>(steps: Steps<T>, step: IteratorResult<Promise<unknown>, T> = steps.next()): Maybe<T> {
  if (step.done) return step.value;
  return step.value.then(
    (value) => drive(steps, steps.next(value)),
    (error) => drive(steps, steps.throw(error)),
  );
}
