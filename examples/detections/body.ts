import { defineDetection, restrict } from 'credence/guest';
import * as z from 'zod';

const Order = z.strictObject({
  email: z.email(),
  callback: z.url({ protocol: /^https$/ }).optional(),
  items: z.array(z.strictObject({ sku: z.string().max(32), count: z.int().min(1).max(99) })).min(1),
});

export default defineDetection({
  name: 'order-body',
  reads: ['body'],
  when: { methods: ['POST'] },
  onError: 0.9,
  decide({ request }) {
    const { error } = Order.safeParse(request.json());
    if (!error) return;
    const evidence = error.issues.map(({ path }) => ({ field: path.length > 0 ? `body:${path.join('.')}` : 'body' }));
    return { decision: restrict(0.9), tags: ['bad-order'], evidence };
  },
});
