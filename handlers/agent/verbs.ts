// The verb of a name in any order of words: `delete_repo`, `repo delete` and `Remove-Repo` all delete.
import { setOf } from '../shared/words.js';

export const DESTROYING: Set<string> = setOf(`
  delete deletes deletion del undefine remove rm rb drop destroy purge truncate wipe erase terminate nuke teardown obliterate uninstall deregister
  unregister decommission deprovision unpublish expunge trash forget flush flushall flushdb`);
/** After one of these, another verb is only talked about, as in `can_delete`. */
const ASKING = setOf('get describe show is has can preview explain simulate estimate validate help plan');
/** These are nouns too, so they give way to a verb at the end, as in `search_index_delete`. */
const LOOKING = setOf('list search query find read fetch view check count lookup inspect status ls');

export const onlyLooks = (word: string): boolean => ASKING.has(word) || LOOKING.has(word);

/** The first of these verbs that the name says it does. */
export function verbAmong(verbs: Set<string>, words: string[]): string | undefined {
  if (/^(?:get|show|describe|preview)$/.test(words[words.length - 1] ?? '')) return undefined;
  if (words.includes('drag')) return undefined;
  let [asks, looks] = [false, false];
  for (let at = 0; at < words.length; at++) {
    const word = words[at] as string;
    if (verbs.has(word) && !asks && (!looks || at === words.length - 1)) return word;
    asks = word !== 'and' && (asks || ASKING.has(word));
    looks = word !== 'and' && (looks || LOOKING.has(word));
  }
  return undefined;
}
