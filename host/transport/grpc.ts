import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import type { Writable } from 'node:stream';
import { createServer as createSecureServer } from 'node:tls';
import {
  fromJSON,
  HealthImplementation,
  type Options,
  Server,
  ServerCredentials,
  type ServerDuplexStream,
  type ServiceDefinition,
  type UntypedServiceImplementation,
} from '#grpc';
import type { Logger } from '../base/logger.js';
import type { Address, Tls } from '../config/values.js';
import { packagePath } from '../system/paths.js';
import { type Door, listenError, showAddress } from './listen.js';
import { CAN_ALLOW_RESETS, retiringInTime } from './resets.js';
import { Certificate } from './tls.js';

/** The message definitions that the build took from a published package, or from proto/. */
function readDescriptor(name: string): Parameters<typeof fromJSON>[0] {
  return JSON.parse(readFileSync(packagePath('dist', 'protos', `${name}.json`), 'utf8'));
}

export function loadServices(name: string, options: Options): (service: string) => ServiceDefinition {
  const definitions = fromJSON(readDescriptor(name), options);
  return (service) => definitions[service] as ServiceDefinition;
}

interface GrpcOptions {
  listen: Address;
  tls?: Tls;
  /** For a peer that resets nearly every stream, as Envoy does. */
  expectsResets?: boolean;
}

/** grpc-js has no option for this, so it adds to the ones that grpc-js passes to Node. */
function allowResets(server: Server): void {
  const most = 2 ** 31 - 1;
  Object.assign(Reflect.get(server, 'commonServerOptions'), { streamResetBurst: most, streamResetRate: most });
}

/** A watch of the health never ends by itself, and would hold up a drain for all of its time. */
function addHealth(server: Server): { health: HealthImplementation; endWatches(): void } {
  const health = new HealthImplementation();
  const watches = new Set<Writable>();
  health.addToServer({
    addService(definition, implementation) {
      const watch = (call: Writable): void => {
        watches.add(call.on('close', () => watches.delete(call)));
        (implementation.watch as (call: Writable) => void)(call);
      };
      server.addService(definition, { ...implementation, watch });
    },
  });
  return {
    health,
    endWatches() {
      for (const call of watches) call.end();
    },
  };
}

export async function listenGrpc(
  name: string,
  log: Logger,
  { listen, tls, expectsResets }: GrpcOptions,
  maxMessageBytes: number,
  services: [ServiceDefinition, UntypedServiceImplementation][],
): Promise<Door> {
  const server = new Server({
    'grpc.max_receive_message_length': maxMessageBytes,
    'grpc.max_concurrent_streams': 1024,
    'grpc.max_connection_idle_ms': 600_000,
    'grpc.keepalive_time_ms': 60_000,
    'grpc.enable_channelz': 0,
  });
  for (const [definition, implementation] of services) server.addService(definition, implementation);
  if (expectsResets) allowResets(server);
  const { health, endWatches } = addHealth(server);
  const names = ['', ...services.map(([definition]) => Object.values(definition)[0]?.path.split('/')[1] ?? '')];
  const setReady = (isReady: boolean): void => {
    for (const service of names) health.setStatus(service, isReady ? 'SERVING' : 'NOT_SERVING');
  };
  setReady(false);
  const certificate = tls && (await Certificate.open(name, tls));
  const injector = server.createConnectionInjector(ServerCredentials.createInsecure());
  const accept = (socket: Socket): void => {
    socket.setNoDelay().on('error', () => socket.destroy());
    injector.injectConnection(expectsResets && !CAN_ALLOW_RESETS ? retiringInTime(socket) : socket);
  };
  const secure = certificate && createSecureServer({ ...certificate.pair, ALPNProtocols: ['h2'] }, accept);
  certificate?.follow(log, (pair) => secure?.setSecureContext(pair));
  const listener = secure ?? createServer(accept);
  await once(listener.listen(listen), 'listening').catch((error) => {
    certificate?.close();
    throw listenError(name, listen, error);
  });
  const { port } = listener.address() as AddressInfo;
  return {
    url: `grpc://${showAddress({ ...listen, port })}`,
    setReady,
    async close(drainMs) {
      certificate?.close();
      listener.close();
      endWatches();
      await new Promise((resolve) => {
        setTimeout(resolve, drainMs).unref();
        server.tryShutdown(resolve);
      });
      server.forceShutdown();
    },
  };
}

/** Sends one message of a stream, and waits while the client does not read. */
async function send(call: ServerDuplexStream<unknown, object>, reply: object): Promise<void> {
  if (call.cancelled || call.write(reply)) return;
  await new Promise<void>((resolve) => {
    const go = (): void => resolve(void call.off('drain', go).off('close', go));
    call.on('drain', go).on('close', go);
  });
}

export const messagesOf = <T>(call: ServerDuplexStream<T, object>): AsyncIterableIterator<T> =>
  call.iterator({ destroyOnReturn: false });

/** Answers a stream's messages in order. While the client does not read, neither do we. */
export async function answerEach<T>(
  call: ServerDuplexStream<T, object>,
  answer: (message: T) => Promise<object | undefined>,
  messages: AsyncIterable<T> = messagesOf(call),
): Promise<void> {
  for await (const message of messages) {
    const reply = await answer(message);
    if (reply) await send(call, reply);
  }
  call.end();
}
