// What a test starts ends with the test. What a `beforeAll` starts ends with the file.
export const cleanups = { test: [], file: [], scope: 'file' };

export const later = (cleanup) => cleanups[cleanups.scope].push(cleanup);

export async function clean(scope) {
  for (const cleanup of cleanups[scope].splice(0).reverse()) await cleanup();
  cleanups.scope = 'file';
}
