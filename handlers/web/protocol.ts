import { defineDetection, type Output, option, restrict } from 'credence/guest';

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
  reads: ['method', 'raw-path', 'query', 'values:query', 'header:content-type', 'header:content-length'],
  when: (config) => [
    { methods: ECHO_METHODS },
    { in: ['raw-path'], contains: ['%00'] },
    { longer: { 'header:content-type': config.max_content_type } },
    { longer: { 'raw-path': config.max_url / 2 } },
    { longer: { query: config.max_url / 2 } },
    ...(config.max_body ? [{ above: { 'header:content-length': config.max_body } }] : []),
  ],
  decide({ request, config }) {
    const vote = (strength: number, tag: string, field: string, excerpt?: string): Output => ({
      decision: restrict(strength),
      tags: [`protocol:${tag}`],
      evidence: [{ field, excerpt }],
    });
    const { method, rawPath, query } = request;
    const [type = '', length] = [request.header('content-type'), request.header('content-length')];
    const urlLength = rawPath.length + query.length;
    if (config.max_body && Number(length) > config.max_body)
      return vote(0.9, 'large-body', 'header:content-length', length);
    if (type.length > config.max_content_type)
      return vote(
        type.length > 4 * config.max_content_type ? 0.8 : 0.4,
        'long-content-type',
        'header:content-type',
        type,
      );
    if (urlLength > config.max_url) {
      const longest = request
        .values()
        .reduce((a, b) => (b.text.length > a.text.length ? b : a), { place: 'path', kind: 'value', text: rawPath });
      return vote(urlLength > 4 * config.max_url ? 0.8 : 0.4, 'long-url', longest.place, longest.text);
    }
    if (rawPath.includes('%00')) return vote(0.5, 'nul', 'path', '%00');
    if (ECHO_METHODS.includes(method)) return vote(0.3, 'method', 'header::method', method);
  },
});
