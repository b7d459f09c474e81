import { CRITICAL, type Findings, type Harm, HIGH, MEDIUM } from './findings.js';

const EVERY_ROW = String.raw`(?!.*\bwhere\b(?! (?:1 ?= ?1|true|1)$))`;
const STATEMENTS: [RegExp, Harm, number][] = [
  [/^drop (?:database|schema|keyspace)\b|dropdatabase\(|^flush(?:all|db)\b/, 'destroying', CRITICAL],
  [
    /^(?:drop table|truncate)\b(?!(?: table)?(?: if exists)? (?:te?mp|test)[_.])|\.drop\(\)|\.(?:deletemany|remove)\(\{ ?\}\)/,
    'destroying',
    HIGH,
  ],
  [new RegExp(`^delete from \\S+${EVERY_ROW}`), 'destroying', HIGH],
  [new RegExp(`^update \\S+ set ${EVERY_ROW}`), 'destroying', HIGH],
  [/^alter table \S+ drop\b|^drop (?:user|role|policy)\b|\bdetach delete\b/, 'destroying', MEDIUM],
  [
    /^grant (?:all|super|dba|(?:role )?\w*admin)\b|^(?:alter|create) (?:user|role) .*\bsuperuser\b|^grant .* to public\b|\bdisable row level security|xp_cmdshell|\bto program\b/,
    'escalating',
    HIGH,
  ],
  [/\binto (?:out|dump)file\b|\bfrom (?:mysql\.user|pg_shadow|pg_authid)\b/, 'leaking', MEDIUM],
];

/** Statements are told by their first words, once strings and comments are gone. Redis and MongoDB count too. */
export function readSql(text: string, found: Findings): void {
  if (
    !/drop|truncate|delete|update|grant|flush|remove|superuser|disable|outfile|dumpfile|program|cmdshell|mysql\.|pg_/i.test(
      text,
    )
  )
    return;
  const bare = text
    .toLowerCase()
    .replace(/'[^']*'|--.*|\/\*[\s\S]*?(?:\*\/|$)/g, (match) => (match[0] === "'" ? "''" : ' '));
  for (const statement of bare.split(';')) {
    const plain = statement.replace(/\s+/g, ' ').trim();
    for (const [pattern, harm, points] of STATEMENTS) if (pattern.test(plain)) found.harm(harm, points);
  }
}
