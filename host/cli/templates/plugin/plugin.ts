import { defineDetection, option, restrict } from 'credence/guest';

export const version = '0.1.0';

export default defineDetection({
  name: 'debug-header',
  description: 'The debug header, on a path where it must not be used',
  config: { prefix: option.string({ default: '/admin' }) },
  // The host passes these fields and no others.
  reads: ['path', 'header:x-debug'],
  // Other requests never enter the plugin.
  when: { present: ['header:x-debug'] },
  // Its vote if it throws or meets a limit. Without this, a visitor who can make it fail gets past it.
  onError: 'restrict',
  decide({ request, config }) {
    if (request.path.startsWith(config.prefix) && request.header('x-debug') === 'on') {
      return { decision: restrict(0.9), tags: ['debug'] };
    }
  },
});
