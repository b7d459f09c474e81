import { concatenated } from '../../base/bytes.js';
import type { BodyWait, Prefix } from '../../request/body.js';

/**
 * Reads the start of a response, and gives that with a response that is still whole. A clone would not do: in workerd,
 * giving up on one that waits for a slow origin stalls the other.
 */
export async function peekResponse(response: Response, { bytes, totalMs }: BodyWait): Promise<[Prefix, Response]> {
  const reader = (response.body as ReadableStream<Uint8Array>).getReader();
  const chunks: Uint8Array[] = [];
  let timer: ReturnType<typeof setTimeout> | undefined;
  const timeUp = new Promise<undefined>((resolve) => {
    timer = setTimeout(() => resolve(undefined), totalMs);
  });
  let [next, size, complete] = [reader.read(), 0, false];
  while (size < bytes) {
    // An error stays in `next`, for the visitor's side to meet.
    const read = await Promise.race([next.catch(() => undefined), timeUp]);
    complete = read?.done === true;
    if (!read?.value) break;
    chunks.push(read.value);
    size += read.value.length;
    next = reader.read();
  }
  clearTimeout(timer);
  next.catch(() => {});
  const start = concatenated(chunks);
  const rest = new ReadableStream<Uint8Array>({
    start: (controller) => void (size > 0 && controller.enqueue(start)),
    async pull(controller) {
      const { value } = await next;
      if (!value) return controller.close();
      controller.enqueue(value);
      next = reader.read();
      next.catch(() => {});
    },
    cancel: (reason) => reader.cancel(reason),
  });
  return [{ bytes: start.subarray(0, bytes), complete }, new Response(complete ? (start as BodyInit) : rest, response)];
}
