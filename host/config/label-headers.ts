import { z } from 'zod';
import { asOriginReads } from '../request/head.js';

const MAX_LABEL_HEADERS = 64;
/** These frame or route a request, or are set by us already. */
const RESERVED =
  /^(?:host|connection|keep-alive|te|trailer|transfer-encoding|upgrade|expect|cookie|accept-encoding|(?:content|proxy|credence|x-envoy)-.*|x-forwarded-(?:for|proto|host|uri|method))$/;
const QUOTES = 'is a table. A label with a dot needs quotes, as in "user.id" = "X-User"';

const header = z
  .string()
  .regex(/^[A-Za-z][\w-]{0,63}$/, 'must be the name of a header, such as "X-User"')
  .refine(
    (name) => !RESERVED.test(asOriginReads(name)),
    'is a header that the proxies need. Choose another, such as "X-User"',
  );

/** By label, the header in which the origin gets it. */
export const labelHeaders = z
  .record(
    z.string().min(1).max(128),
    z
      .unknown()
      .refine((value) => typeof value !== 'object', QUOTES)
      .pipe(header) as z.ZodType<string, string>,
  )
  .refine((table) => Object.keys(table).length <= MAX_LABEL_HEADERS, `may have ${MAX_LABEL_HEADERS} labels`)
  .refine(
    (table) =>
      new Set(Object.values(table).map((name) => asOriginReads(String(name)))).size === Object.keys(table).length,
    'has two labels in one header. Give each its own',
  )
  .default({});
