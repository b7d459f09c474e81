import { defineDetection, option, restrict } from 'credence/guest';

const ECHO_METHODS = ['TRACE', 'TRACK', 'DEBUG'];

export default defineDetection({
  name: 'protocol',
  description: 'Overlong content types and URLs, bodies over a set size, debugging methods, and NUL in a path',
  config: {
    max_content_type: option.number({ default: 256, min: 1 }),
    max_url: option.number({ default: 8192, min: 1 }),
    /** Bytes, by Content-Length. 0 allows any size. */
    max_body: option.number({ default: 0, min: 0 }),
  },
  reads: ['method', 'raw-path', 'query', 'header:content-type', 'header:content-length'],
  when: (config) => [
    { methods: ECHO_METHODS },
    { in: ['raw-path'], contains: ['%00'] },
    { longer: { 'header:content-type': config.max_content_type } },
    { longer: { 'raw-path': config.max_url / 2 } },
    { longer: { query: config.max_url / 2 } },
    ...(config.max_body ? [{ above: { 'header:content-length': config.max_body } }] : []),
  ],
  decide({ request, config }) {
    const vote = (strength: number, tag: string) => ({ decision: restrict(strength), tags: [`protocol:${tag}`] });
    const typeLength = request.header('content-type')?.length ?? 0;
    const urlLength = request.rawPath.length + request.query.length;
    if (config.max_body && Number(request.header('content-length')) > config.max_body) return vote(0.9, 'large-body');
    if (typeLength > config.max_content_type)
      return vote(typeLength > 4 * config.max_content_type ? 0.8 : 0.4, 'long-content-type');
    if (urlLength > config.max_url) return vote(urlLength > 4 * config.max_url ? 0.8 : 0.4, 'long-url');
    if (request.rawPath.includes('%00')) return vote(0.5, 'nul');
    if (ECHO_METHODS.includes(request.method)) return vote(0.3, 'method');
  },
});
