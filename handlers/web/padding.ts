import { defineDetection, option, restrict } from 'credence/guest';
import { FAINT } from './rule.js';

const FILE_HEADER = /;\s*filename\*?=(?!"")/i;

/** Whether a multipart body is cut off within a file, as an ordinary large upload is. */
function endsInFile(body: string): boolean {
  const delimiter = /^\s*(--[^\r\n]{1,128})/.exec(body)?.[1];
  const last = delimiter === undefined ? '' : body.slice(body.lastIndexOf(delimiter));
  return FILE_HEADER.test(last.slice(0, 2048).split(/\r?\n\r?\n/, 1)[0] ?? '');
}

export default defineDetection({
  name: 'padding',
  description: 'Fields that go on past the inspected size, behind which an attack would not be seen',
  config: { padding: option.number({ default: 0.3, min: 0, max: 1 }) },
  reads: ['body', 'header:content-type'],
  when: { present: ['body-truncated'], longer: { body: 0 } },
  decide({ request, config }) {
    if (!request.bodyTruncated || !request.body) return;
    const type = request.header('content-type') ?? '';
    const isMultipart = /multipart/i.test(type);
    // Any other body is a file, in which no app looks for fields.
    if (
      !isMultipart &&
      !/json|xml|urlencoded|graphql/i.test(type) &&
      !/^\s*(?:[[{<]|[\w.[\]%-]{1,100}=|$)/.test(request.body)
    )
      return;
    const isFile = isMultipart && endsInFile(request.body);
    return {
      decision: restrict(isFile ? Math.min(FAINT, config.padding) : config.padding),
      tags: [isFile ? 'padding:file' : 'padding'],
      evidence: [{ field: 'body' }],
    };
  },
});
