import { CERTAIN, part, type RuleSet, STRONG, WEAK } from '../rule.js';

const NAME = part`[\w.:-]{1,64}`;
const ENTITY = part`<!entity[ \n](?:%[ \n])?${NAME}[ \n]`;
const DOCTYPE_AT = part`<!doctype[ \n]${NAME}[ \n]system[ \n]?['"]`;
const INCLUDE = part`:include[ \n](?<=<\w{1,12}:include[ \n])`;

export default {
  name: 'xxe',
  description: 'XML that has its parser fetch or multiply entities',
  rules: [
    {
      tag: 'external',
      strength: CERTAIN,
      forms: [
        part`${ENTITY}(?:system|public)[ \n]?['"]`,
        part`${DOCTYPE_AT}(?:file|ftp|gopher|jar|netdoc|php|expect):`,
      ],
      catches: ['<!ENTITY a SYSTEM "/a">', '<!DOCTYPE a SYSTEM "file:///a">'],
      spares: '<!ENTITY firm "Acme">',
    },
    {
      tag: 'expansion',
      strength: STRONG,
      forms: [part`${ENTITY}['"](?:[&%]${NAME};){2}`],
      catches: ['<!ENTITY b "&a;&a;">'],
      spares: '<!ENTITY sign "&firm; Ltd">',
    },
    {
      tag: 'include',
      strength: STRONG,
      forms: [part`${INCLUDE}[^<>\0]{0,200}href ?= ?['"](?:file:|\/|https?:|\.\.)`],
      catches: ['<xi:include href="/a"/>'],
      spares: '<xi:include href="chapter.xml"/>',
    },
    {
      // Some formats name their DTD by its address, and honest parsers do not fetch it.
      tag: 'doctype',
      strength: WEAK,
      forms: [part`${DOCTYPE_AT}https?:`],
      catches: ['<!DOCTYPE a SYSTEM "http://a.example/a.dtd">'],
      spares: '<!DOCTYPE html>',
    },
  ],
} satisfies RuleSet;
