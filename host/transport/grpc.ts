import { readFileSync } from 'node:fs';
import {
  experimental,
  Server,
  ServerCredentials,
  type ServerDuplexStream,
  type ServiceDefinition,
  type UntypedServiceImplementation,
} from '@grpc/grpc-js';
import { fromJSON, type Options } from '@grpc/proto-loader';
import type { Logger } from '../base/logger.js';
import type { Address, Tls } from '../config/values.js';
import { packagePath } from '../system/paths.js';
import { type Door, listenError, showAddress } from './listen.js';
import { Certificate, type KeyPair } from './tls.js';

/** The message definitions that the build took from a published package, or from proto/. */
function readDescriptor(name: string): Parameters<typeof fromJSON>[0] {
  return JSON.parse(readFileSync(packagePath('dist', 'protos', `${name}.json`), 'utf8'));
}

export function loadServices(name: string, options: Options): (service: string) => ServiceDefinition {
  const definitions = fromJSON(readDescriptor(name), options);
  return (service) => definitions[service] as ServiceDefinition;
}

function credentialsFrom(certificate: Certificate, log: Logger): ServerCredentials {
  const listeners = new Set<experimental.IdentityCertificateUpdateListener>();
  const tell = ({ cert, key }: KeyPair): void => {
    for (const listener of listeners) listener({ certificate: cert, privateKey: key });
  };
  certificate.follow(log, tell);
  const provider: experimental.CertificateProvider = {
    addIdentityCertificateListener(listener) {
      listeners.add(listener);
      process.nextTick(tell, certificate.pair);
    },
    removeIdentityCertificateListener: (listener) => listeners.delete(listener),
    addCaCertificateListener() {},
    removeCaCertificateListener() {},
  };
  return experimental.createCertificateProviderServerCredentials(provider, null, false);
}

export async function listenGrpc(
  name: string,
  log: Logger,
  { listen, tls }: { listen: Address; tls?: Tls },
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
  const certificate = tls && (await Certificate.open(name, tls));
  const credentials = certificate ? credentialsFrom(certificate, log) : ServerCredentials.createInsecure();
  const port = await new Promise<number>((resolve, reject) =>
    server.bindAsync(showAddress(listen), credentials, (error, bound) =>
      error ? reject(listenError(name, listen, error)) : resolve(bound),
    ),
  );
  return {
    url: `grpc://${showAddress({ ...listen, port })}`,
    async close(drainMs) {
      certificate?.close();
      await new Promise((resolve) => {
        setTimeout(resolve, drainMs).unref();
        server.tryShutdown(resolve);
      });
      server.forceShutdown();
    },
  };
}

/** Answers a stream's messages in order. While the client does not read, neither do we. Undefined sends nothing. */
export async function answerEach<T>(
  call: ServerDuplexStream<T, object>,
  answer: (message: T) => Promise<object | undefined>,
): Promise<void> {
  for await (const message of call.iterator({ destroyOnReturn: false })) {
    const reply = await answer(message);
    if (call.cancelled || !reply || call.write(reply)) continue;
    await new Promise<void>((resolve) => {
      const go = (): void => resolve(void call.off('drain', go).off('close', go));
      call.on('drain', go).on('close', go);
    });
  }
  call.end();
}
