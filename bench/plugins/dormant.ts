import { defineDetection, restrict } from 'credence/guest';

// A hundred detections that wait for text which the benchmark never sends.
export default Array.from({ length: 100 }, (_, index) =>
  defineDetection({
    name: `d${index}`,
    reads: ['path', 'query', 'header:user-agent'],
    when: { contains: [`/old-${index}/`, `probe${index}=`, `tool-${index}`] },
    decide: () => ({ decision: restrict(0.5) }),
  }),
);
