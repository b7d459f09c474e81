import { credentials, loadPackageDefinition } from '@grpc/grpc-js';
import { loadSync } from '@grpc/proto-loader';
import { protoPath } from 'grpc-health-check';
import { later } from './index.js';

/** A client of grpc.health.v1, for a door's URL. */
export function healthClient(url) {
  const { Health } = loadPackageDefinition(loadSync(protoPath, { enums: String })).grpc.health.v1;
  const client = new Health(url.replace('grpc://', ''), credentials.createInsecure(), { 'grpc.enable_http_proxy': 0 });
  later(() => client.close());
  return client;
}
