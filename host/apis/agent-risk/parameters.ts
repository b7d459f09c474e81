const MAX_LENGTH = 16_384;
/** The `agent` plugin knows this mark, and does not take a command with it for harmless. */
const CUT = '\u2026cut\u2026';

const ends = (text: string, length: number): string =>
  text.length <= length ? text : `${text.slice(0, length / 2)}\n${CUT}\n${text.slice(-length / 2)}`;

/** Shortens the longest texts in a call's arguments, so that a large file leaves the JSON whole and hides no other key. */
export function shortened(text: string | undefined): string | undefined {
  if (text === undefined || text.length <= MAX_LENGTH) return text;
  try {
    const parsed = JSON.parse(text);
    for (let length = MAX_LENGTH / 2; length >= 128; length /= 4) {
      const json = JSON.stringify(parsed, (_, value) => (typeof value === 'string' ? ends(value, length) : value));
      if (json.length <= MAX_LENGTH) return json;
    }
    return JSON.stringify({ command: CUT });
  } catch {
    return ends(text, MAX_LENGTH / 2);
  }
}
