import { defineDetection, restrict } from 'credence/guest';

const hoard: unknown[] = [];
const descend = (depth: number): number => descend(depth + 1) + 1;

const FAULTS: Record<string, () => unknown> = {
  loop() {
    for (;;);
  },
  allocate() {
    for (;;) hoard.push(new Array(100_000).fill(0));
  },
  recurse: () => descend(0),
  backtrack: () => /^(a+)+$/.test(`${'a'.repeat(60)}!`),
  throw: () => JSON.parse('{'),
};

// A small detection that enters the guest on every request, and fails on demand.
export default defineDetection({
  name: 'probe',
  reads: ['path', 'query', 'header:x-fault'],
  decide({ request }) {
    FAULTS[request.header('x-fault') ?? '']?.();
    return /\.(?:bak|old)$|debug=1/.test(request.path + request.query)
      ? { decision: restrict(0.9) }
      : { tags: ['probed'] };
  },
});
