import { CredenceError } from '../base/errors.js';

/** The registry gave no answer that says anything about the artifact. */
export class RegistryDown extends CredenceError {
  constructor(host: string, reason: string) {
    super('SOURCE_UNAVAILABLE', `the registry ${host} is not available: ${reason}. Check its name, or try later`);
  }
}

export class NoSuchArtifact extends CredenceError {
  constructor(name: string) {
    super('SOURCE_UNAVAILABLE', `the registry has no ${name}. Check the reference, or push it`);
  }
}
