import { defineDetection, restrict } from 'credence/guest';

// The rules of first.ts and its one list of reads, where each handler looks only at the fields that its rule is about.
const reads = ['method', 'path', 'header:user-agent', 'header:x-request-id'] as const;
const against = (tag: string) => ({ decision: restrict(0.9), tags: [tag] });

export default [
  defineDetection({
    name: 'backups',
    reads,
    decide: ({ request }) => (/\.(?:bak|old|sql)$/.test(request.path) ? against('backups') : undefined),
  }),
  defineDetection({
    name: 'old-clients',
    reads,
    decide: ({ request }) =>
      /MSIE [1-8]\./.test(request.header('user-agent') ?? '') ? against('old-clients') : undefined,
  }),
  defineDetection({
    name: 'internal',
    reads,
    decide: ({ request }) =>
      request.method === 'DELETE' && request.path.startsWith('/internal/') ? against('internal') : undefined,
  }),
];
