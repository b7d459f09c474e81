import { defineDetection, restrict } from 'credence/guest';

export default defineDetection({
  name: 'numeric-host',
  description: 'A Host header that is an address, as sent by programs that sweep address ranges',
  reads: ['host'],
  when: [{ within: { host: ['0.0.0.0/0'] } }, { in: ['host'], contains: ['['] }],
  decide({ request: { host } }) {
    const isAddress = /^\[|^(?:(?:25[0-5]|2[0-4]\d|[01]?\d?\d)(?:\.(?!$)|$)){4}$/.test(host);
    // Health checks do it too, so this stays below "suspected" by itself.
    if (isAddress && !/^127\.|^\[::1\]/.test(host))
      return {
        decision: restrict(0.15),
        tags: ['protocol:numeric-host'],
        evidence: [{ field: 'header:host', excerpt: host }],
      };
  },
});
