import { CERTAIN, injection, re, STRONG, WEAK } from './injection.js';

const NAME = '[\\w.:-]{1,64}';

export default injection('xxe', 'XML that has its parser fetch or multiply entities', [
  {
    tag: 'external',
    strength: CERTAIN,
    pattern: re`<!entity[ \n](?:%[ \n])?${NAME}[ \n](?:system|public)[ \n]?['"]|<!doctype[ \n]${NAME}[ \n]system[ \n]?['"](?:file|ftp|gopher|jar|netdoc|php|expect):`,
    literals: ['<!entity', '<!doctype'],
  },
  {
    tag: 'expansion',
    strength: STRONG,
    pattern: re`<!entity[ \n](?:%[ \n])?${NAME}[ \n]['"](?:[&%]${NAME};){2}`,
    literals: ['<!entity'],
  },
  {
    tag: 'include',
    strength: STRONG,
    pattern: re`:include[ \n](?<=<\w{1,12}:include[ \n])[^<>\0]{0,200}href ?= ?['"](?:file:|\/|https?:|\.\.)`,
    literals: [':include'],
  },
  // Some formats name their DTD by its address, and honest parsers do not fetch it.
  {
    tag: 'doctype',
    strength: WEAK,
    pattern: re`<!doctype[ \n]${NAME}[ \n]system[ \n]?['"]https?:`,
    literals: ['<!doctype'],
  },
]);
