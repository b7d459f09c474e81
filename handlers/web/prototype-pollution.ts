import { CERTAIN, injection, re, STRONG } from './injection.js';

/** The rest of a field's name, which has no spaces. In a sentence or a piece of code, these words have some beside them. */
const NAME = String.raw`[\w.[\]$'"-]{0,100}`;

export default injection('prototype', "Names and keys that reach an object's prototype", [
  {
    tag: 'proto',
    strength: CERTAIN,
    pattern: re`__proto__(?:(?<=\0(?:${NAME}[.[]['"]?)?__proto__)(?:['"]?[.[\]]${NAME})?(?:=[^ \0]{0,100})?\0|" ?: ?\{(?<=\0[[{][^\0]{0,400})|\/(?<=\0path\0\/__proto__\/))`,
    literals: ['__proto__'],
  },
  {
    tag: 'constructor',
    strength: STRONG,
    pattern: re`constructor(?:(?<=\0(?:${NAME}[.[])?constructor)(?:\0prototype\0|\]?\[prototype\]${NAME}\0|\.prototype\.${NAME}\0)
      |" ?: ?\{ ?"prototype" ?:(?<=\0[[{][^\0]{0,400}))`,
    literals: ['prototype'],
  },
]);
