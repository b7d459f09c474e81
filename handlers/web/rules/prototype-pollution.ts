import { CERTAIN, part, type RuleSet, STRONG } from '../rule.js';

/** The rest of a field's name, which has no spaces. In a sentence or a piece of code, these words have some beside them. */
const NAME = part`[\w.[\]$'"-]{0,100}`;
const IN_JSON = part`(?<=\0[[{][^\0]{0,400})`;

const PROTO_IN_A_NAME = part`(?<=\0(?:${NAME}[.[]['"]?)?__proto__)(?:['"]?[.[\]]${NAME})?(?:=[^ \0]{0,100})?\0`;
const PROTO_AS_A_KEY = part`" ?: ?\{${IN_JSON}`;
const PROTO_IN_A_PATCH = part`\/(?<=\0path\0\/__proto__\/)`;

const THEN_PROTOTYPE = part`(?:\0prototype\0|\]?\[prototype\]${NAME}\0|\.prototype\.${NAME}\0)`;
const CONSTRUCTOR_IN_A_NAME = part`(?<=\0(?:${NAME}[.[])?constructor)${THEN_PROTOTYPE}`;
const CONSTRUCTOR_AS_A_KEY = part`" ?: ?\{ ?"prototype" ?:${IN_JSON}`;

export default {
  name: 'prototype',
  description: "Names and keys that reach an object's prototype",
  rules: [
    {
      tag: 'proto',
      strength: CERTAIN,
      forms: [part`__proto__${[PROTO_IN_A_NAME, PROTO_AS_A_KEY, PROTO_IN_A_PATCH]}`],
      catches: ['a[__proto__][admin]'],
      spares: 'Never set __proto__ by hand',
    },
    {
      tag: 'constructor',
      strength: STRONG,
      forms: [part`constructor${[CONSTRUCTOR_IN_A_NAME, CONSTRUCTOR_AS_A_KEY]}`],
      catches: ['constructor.prototype.admin'],
      spares: 'Each constructor.prototype.x is shared',
    },
  ],
} satisfies RuleSet;
