/** The words of a name in any spelling: `deleteRepo`, `delete_repo` and `DELETE-REPO` give the same. */
export function wordsOf(name: string): string[] {
  if (/^[a-z]*$/.test(name)) return name ? [name] : [];
  return (
    name
      .replace(/([a-z\d])([A-Z])|([A-Z])([A-Z][a-z])/g, '$1$3 $2$4')
      .toLowerCase()
      .match(/[a-z\d]+/g) ?? []
  );
}

export const setOf = (text: string): Set<string> => new Set(text.trim().split(/\s+/));
