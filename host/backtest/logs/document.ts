import { JSONParser } from '@streamparser/json';
import type { Reading } from './entry.js';

/** A HAR's entry holds its response's content, and is in memory whole while it is parsed. */
const MAX_ENTRY_CHARACTERS = 128 << 20;

/** Streams the entries at a path in one JSON document, in batches. */
export async function* readDocument(
  text: AsyncIterable<string>,
  path: string,
  readEntry: (entry: unknown) => Reading,
): AsyncGenerator<Reading[]> {
  const parser = new JSONParser({ paths: [path], keepStack: false, stringBufferSize: 65_536 });
  const batch: Reading[] = [];
  let sinceEntry = 0;
  parser.onValue = ({ value }) => {
    sinceEntry = 0;
    batch.push(readEntry(value));
  };
  for await (const chunk of text) {
    sinceEntry += chunk.length;
    if (sinceEntry > MAX_ENTRY_CHARACTERS)
      throw new Error('an entry is larger than 128 MiB. Export the HAR without content');
    try {
      parser.write(chunk);
    } catch {
      // What follows a whole document, such as the end-of-file mark of DOS, loses nothing.
      if (!parser.isEnded) throw new Error('the JSON is broken after this entry');
      return;
    } finally {
      yield batch.splice(0);
    }
  }
  if (!parser.isEnded) throw new Error('the file is cut off after this entry');
}
