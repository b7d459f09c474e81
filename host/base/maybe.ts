/** Most events need no I/O, and stay off the microtask queue by returning plain values. */
export type Maybe<T> = T | Promise<T>;

export function after<T, U>(value: Maybe<T>, next: (value: T) => Maybe<U>): Maybe<U> {
  return value instanceof Promise ? value.then(next) : next(value);
}

export function all<T>(values: Maybe<T>[]): Maybe<T[]> {
  return values.some((value) => value instanceof Promise) ? Promise.all(values) : (values as T[]);
}
