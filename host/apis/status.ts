import { CredenceError, messageOf } from '../base/errors.js';
import type { Logger } from '../base/logger.js';
import { Rejection, type Reply } from '../transport/json.js';
import type { Caller } from './backend.js';

type Method = (caller: Caller, request: unknown) => Promise<object>;

/** One API's gRPC side. A streaming method answers each message in turn. */
export interface GrpcApi {
  descriptor: string;
  service: string;
  unary: Record<string, Method>;
  streaming?: Record<string, Method>;
}

const GRPC_STATUSES: Record<number, [name: string, code: number]> = {
  400: ['INVALID_ARGUMENT', 3],
  401: ['UNAUTHENTICATED', 16],
  403: ['PERMISSION_DENIED', 7],
  404: ['NOT_FOUND', 5],
  405: ['UNIMPLEMENTED', 12],
  409: ['ABORTED', 10],
  413: ['RESOURCE_EXHAUSTED', 8],
  503: ['UNAVAILABLE', 14],
};

export function grpcStatusOf(httpStatus: number): { name: string; code: number } {
  const [name, code] = GRPC_STATUSES[httpStatus] ?? ['INTERNAL', 13];
  return { name, code };
}

/** What a caller may be told of an error. The rest goes to the log. */
export function asRejection(error: unknown, log: Logger): Rejection {
  if (error instanceof Rejection) return error;
  if (error instanceof CredenceError && (error.code === 'STORE_UNAVAILABLE' || error.code === 'CLOSED')) {
    return new Rejection(503, 'the store is unavailable. Send it again');
  }
  if ((error as NodeJS.ErrnoException).code !== 'ECONNRESET')
    log.write('error', 'an API call failed', { error: messageOf(error) });
  return new Rejection(500, "the call failed. The server's log says why");
}

/** The error shape of the two APIs whose vendors publish none. */
export function plainError({ status, message, field }: Rejection): Reply {
  return { status, body: { error: grpcStatusOf(status).name.toLowerCase(), message, field } };
}
