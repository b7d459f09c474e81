import type { Metadata, ServerDuplexStream, ServerUnaryCall, sendUnaryData } from '#grpc';
import type { Logger } from '../base/logger.js';
import type { Address, Tls } from '../config/values.js';
import { answerEach, listenGrpc, loadServices } from '../transport/grpc.js';
import type { Door } from '../transport/listen.js';
import type { Caller } from './backend.js';
import type { Authenticate } from './keys.js';
import { asRejection, type GrpcApi, grpcStatusOf } from './status.js';

const MAX_MESSAGE_BYTES = 4 << 20;

export function openGrpc(
  apis: GrpcApi[],
  options: { listen: Address; tls?: Tls },
  authenticate: Authenticate,
  log: Logger,
): Promise<Door> {
  const callerOf = (metadata: Metadata): Caller => authenticate((name) => metadata.get(name)[0]?.toString());
  const failure = (error: unknown): { code: number; details: string } => {
    const { status, message } = asRejection(error, log);
    return { code: grpcStatusOf(status).code, details: message };
  };

  const services = apis.map(
    ({ descriptor, service, unary, streaming = {} }): Parameters<typeof listenGrpc>[4][number] => {
      const calls = Object.entries(unary).map(([name, method]) => [
        name,
        async (call: ServerUnaryCall<unknown, object>, answer: sendUnaryData<object>) => {
          try {
            answer(null, await method(callerOf(call.metadata), call.request));
          } catch (error) {
            answer(failure(error));
          }
        },
      ]);
      const streams = Object.entries(streaming).map(([name, method]) => [
        name,
        async (call: ServerDuplexStream<unknown, object>) => {
          try {
            const { tenant, idempotencyKey } = callerOf(call.metadata);
            // A stream that is sent again has the same messages in the same places.
            let place = 0;
            await answerEach(call, (message) =>
              method({ tenant, idempotencyKey: idempotencyKey && `${idempotencyKey} ${place++}` }, message),
            );
          } catch (error) {
            if (!call.cancelled) call.emit('error', failure(error));
          }
        },
      ]);
      // reCAPTCHA's messages are read in the form that its JSON has, so that one schema serves both transports.
      const form = descriptor === 'recaptcha' ? { bytes: String, longs: String, enums: String } : {};
      return [loadServices(descriptor, form)(service), Object.fromEntries([...calls, ...streams])];
    },
  );
  return listenGrpc('[api] grpc_listen', log, options, MAX_MESSAGE_BYTES, services);
}
