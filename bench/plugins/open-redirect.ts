import { defineDetection, restrict } from 'credence/guest';

/** What examples/python and examples/rust do. */
export default defineDetection({
  name: 'open-redirect',
  reads: ['host', 'query'],
  when: { contains: ['next'], in: ['decoded:query'] },
  decide({ request }) {
    const hosts = request.queryValues('next').map((target) => /^(?:\w+:)?[/\\]{2}([^/\\?#:]+)/.exec(target)?.[1]);
    if (hosts.some((host) => host && host !== request.host))
      return { decision: restrict(0.9), tags: ['open-redirect'] };
    return undefined;
  },
});
