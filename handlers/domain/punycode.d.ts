// By its bare name, `punycode` would mean Node's deprecated module.
declare module 'punycode/punycode.es6.js' {
  export function toUnicode(domain: string): string;
}
