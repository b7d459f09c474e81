import { defineDetection } from 'credence/guest';

/** Loops for ever on /loop. With `config.honest` it stops after as many turns as the query says. */
export default defineDetection({
  name: 'runaway',
  reads: ['path', 'query'],
  decide({ request, config }) {
    if (request.path !== '/loop') return undefined;
    const turns = config.honest ? Number(request.query) : Infinity;
    for (let turn = 0; turn < turns; turn++);
    return { tags: ['done'] };
  },
});
