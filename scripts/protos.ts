import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import protobuf from 'protobufjs';
import { packagePath } from '../host/system/paths.js';

const xds = (name: string): string => packagePath('node_modules', '@grpc', 'grpc-js-xds', 'deps', name);
const FOLDERS = [
  ...['envoy-api', 'xds', 'googleapis', 'protoc-gen-validate'].map(xds),
  ...['protobufjs', '@google-cloud/recaptcha-enterprise/build/protos', 'google-gax/build/protos'].map((name) =>
    packagePath('node_modules', name),
  ),
  packagePath('proto'),
];

const DESCRIPTORS: Record<string, { files: string[]; keepCase: boolean }> = {
  recaptcha: { files: ['google/cloud/recaptchaenterprise/v1beta1/recaptchaenterprise.proto'], keepCase: false },
  'agent-risk': { files: ['risk_evaluation.proto'], keepCase: true },
  envoy: {
    files: ['envoy/service/auth/v3/external_auth.proto', 'envoy/service/ext_proc/v3/external_processor.proto'],
    keepCase: true,
  },
};

/** The published package is from before full-duplex streaming. These are the fields that Envoy has added for that. */
function addFullDuplex(root: protobuf.Root): void {
  const { Field, Type } = protobuf;
  const service = root.lookup('envoy.service.ext_proc.v3') as protobuf.Namespace;
  const modes = [new Field('request_body_mode', 1, 'int32'), new Field('response_body_mode', 2, 'int32')];
  const chunk = [new Field('body', 1, 'bytes'), new Field('end_of_stream', 2, 'bool')];
  for (const [name, fields] of Object.entries({ ProtocolConfiguration: modes, StreamedBodyResponse: chunk }))
    service.add(fields.reduce((type, field) => type.add(field), new Type(name)));
  service.lookupType('ProcessingRequest').add(new Field('protocol_config', 11, 'ProtocolConfiguration'));
  service.lookupType('BodyMutation').add(new Field('streamed_response', 3, 'StreamedBodyResponse'));
}

/** Writes the gRPC doors' message definitions, so that the packages which publish them are not needed at run time. */
export function writeDescriptors(): void {
  mkdirSync(packagePath('dist', 'protos'), { recursive: true });
  for (const [name, { files, keepCase }] of Object.entries(DESCRIPTORS)) {
    const root = new protobuf.Root();
    root.resolvePath = (_, file) => FOLDERS.map((folder) => join(folder, file)).find(existsSync) ?? file;
    root.loadSync(files, { keepCase });
    if (name === 'envoy') addFullDuplex(root);
    writeFileSync(packagePath('dist', 'protos', `${name}.json`), JSON.stringify(root));
  }
}
