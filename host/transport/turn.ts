let ending: Promise<void> | undefined;

/**
 * Resolves once this turn of the event loop has read all the input that it has. Requests that wait here go on in step:
 * all are judged, and then all are written. That keeps each step's code in the CPU's cache, and wakes the peers less often.
 */
export function endOfTurn(): Promise<void> {
  ending ??= new Promise((resolve) =>
    setImmediate(() => {
      ending = undefined;
      resolve();
    }),
  );
  return ending;
}
