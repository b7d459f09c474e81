import { type ServerDuplexStream, type ServerUnaryCall, type sendUnaryData, status } from '#grpc';
import { messageOf } from '../../base/errors.js';
import type { Settings } from '../../config/schema.js';
import type { Engine } from '../../engine/engine.js';
import { answerEach, listenGrpc, loadServices, messagesOf } from '../../transport/grpc.js';
import type { Door } from '../../transport/listen.js';
import { type CheckRequest, check } from './ext-authz.js';
import { Processor } from './ext-proc.js';
import { Inbox, type ProcessingRequest } from './inbox.js';

/** Envoy buffers 1 MiB of a body by default. */
const MAX_MESSAGE_BYTES = 16 << 20;

export function openEnvoy(engine: Engine, options: NonNullable<Settings['envoy']>): Promise<Door> {
  const failure = (error: unknown): { code: status; details: string } => {
    engine.log.write('error', 'a call from Envoy could not be judged', { error: messageOf(error) });
    return { code: status.INTERNAL, details: 'the request could not be judged' };
  };

  function Check(call: ServerUnaryCall<CheckRequest, object>, answer: sendUnaryData<object>): void {
    check(engine, call.request).then(
      (reply) => answer(null, reply),
      (error) => answer(failure(error)),
    );
  }

  const known = { sendsHeads: false, sendsBodies: false };

  async function Process(call: ServerDuplexStream<ProcessingRequest, object>): Promise<void> {
    const inbox = new Inbox(messagesOf(call));
    const processor = new Processor(engine, inbox, known);
    const answer = async (message: ProcessingRequest): Promise<object | undefined> => {
      const reply = await processor.reply(message);
      return message.observability_mode ? undefined : reply;
    };
    try {
      await answerEach(call, answer, inbox);
    } catch (error) {
      if (!call.cancelled) call.emit('error', failure(error));
    } finally {
      await processor.close().catch(failure);
    }
  }

  const service = loadServices('envoy', { longs: Number });
  return listenGrpc('[envoy]', engine.log, { ...options, expectsResets: true }, MAX_MESSAGE_BYTES, [
    [service('envoy.service.auth.v3.Authorization'), { Check }],
    [service('envoy.service.ext_proc.v3.ExternalProcessor'), { Process }],
  ]);
}
