// The build bundles these. As dependencies they would bring protobufjs, whose install script makes `pnpm add` fail.
export {
  type Metadata,
  Server,
  ServerCredentials,
  type ServerDuplexStream,
  type ServerUnaryCall,
  type ServiceDefinition,
  type sendUnaryData,
  status,
  type UntypedServiceImplementation,
} from '@grpc/grpc-js';
export { fromJSON, type Options } from '@grpc/proto-loader';
export { HealthImplementation } from 'grpc-health-check';
