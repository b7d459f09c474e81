import { defineDetection, restrict } from 'credence/guest';

// What an author writes first: no triggers, so that every request enters each detection.
const reads = ['method', 'path', 'header:user-agent', 'header:x-request-id'] as const;

const matching = (name: string, pattern: RegExp) =>
  defineDetection({
    name,
    reads,
    decide({ request }) {
      const text = `${request.method} ${request.path} ${request.header('user-agent')} ${request.header('x-request-id')}`;
      if (pattern.test(text)) return { decision: restrict(0.9), tags: [name] };
    },
  });

export default [
  matching('backups', /\.(?:bak|old|sql) /),
  matching('old-clients', /MSIE [1-8]\./),
  matching('internal', /^DELETE \/internal\//),
];
