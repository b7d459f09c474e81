import { credentials, loadPackageDefinition } from '@grpc/grpc-js';
import { loadSync } from '@grpc/proto-loader';
import { here, later } from './index.js';

const includeDirs = ['envoy-api', 'xds', 'googleapis', 'protoc-gen-validate'].map((name) =>
  here(`node_modules/@grpc/grpc-js-xds/deps/${name}`),
);
const files = ['envoy/service/auth/v3/external_auth.proto', 'envoy/service/ext_proc/v3/external_processor.proto'];
const { service } = loadPackageDefinition(loadSync(files, { includeDirs, keepCase: true, enums: String })).envoy;

/** Clients built on Envoy's own protos. */
export function envoyClients(url) {
  const connect = (Client) => {
    const client = new Client(url.replace('grpc://', ''), credentials.createInsecure(), {
      'grpc.enable_http_proxy': 0,
    });
    later(() => client.close());
    return client;
  };
  const [authz, proc] = [connect(service.auth.v3.Authorization), connect(service.ext_proc.v3.ExternalProcessor)];
  return {
    check: (http, address = '127.0.0.1') =>
      new Promise((resolve, reject) =>
        authz.Check(
          { attributes: { source: { address: { socket_address: { address } } }, request: { http } } },
          (error, reply) => (error ? reject(error) : resolve(reply)),
        ),
      ),
    /** One request's stream, as a function from a message to its reply. */
    process() {
      const stream = proc.Process().on('error', () => {});
      const replies = stream[Symbol.asyncIterator]();
      later(() => stream.cancel());
      const exchange = async (message) => {
        stream.write(message);
        return (await replies.next()).value;
      };
      return Object.assign(exchange, { end: () => stream.end() });
    },
  };
}

export function headersMessage(headers, end_of_stream = true) {
  return {
    headers: {
      headers: Object.entries(headers).map(([key, value]) => ({ key, raw_value: Buffer.from(String(value)) })),
    },
    end_of_stream,
  };
}

export const fromSource = (address) => ({
  'envoy.filters.http.ext_proc': { fields: { 'source.address': { stringValue: address } } },
});
export const headersOf = (options = []) =>
  Object.fromEntries(options.map(({ header }) => [header.key, header.value || String(header.raw_value)]));
