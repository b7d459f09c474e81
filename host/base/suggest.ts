function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) {
      next.push(
        Math.min((row[j] as number) + Number(a[i] !== b[j]), (row[j + 1] as number) + 1, (next[j] as number) + 1),
      );
    }
    row = next;
  }
  return row[b.length] as number;
}

/** The remedy for a name that is not among the known ones. */
export function suggest(name: string, known: readonly string[]): string {
  const near = known.find(
    (candidate) => editDistance(name.slice(0, 64).toLowerCase(), candidate) <= Math.min(2, name.length / 3),
  );
  if (near) return `Did you mean "${near}"?`;
  return known.length > 0 ? `Use one of: ${known.join(', ')}` : 'There are none yet';
}
