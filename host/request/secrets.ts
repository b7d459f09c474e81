export type IsSecret = (header: string) => boolean;

const SECRET_HEADER =
  /(?:^|[-_])(?:authorization|auth|cookie2?|\w*(?:token|secret)|api[-_]?key|(?:access|subscription|functions)-key|session(?:id)?|password|credentials?|jwt|assertion)(?:[-_]|$)/;

/** Which headers hold cookies or credentials: those named like it, and those that the operator lists. */
export function secretHeaders(listed: readonly string[]): IsSecret {
  const known = new Map<string, boolean>();
  return (name) => {
    let secret = known.get(name);
    if (secret === undefined) {
      secret = listed.includes(name) || SECRET_HEADER.test(name);
      if (known.size < 1024 && name.length < 64) known.set(name, secret);
    }
    return secret;
  };
}

/** Labels and route parameters that are named like secrets are kept out of logs and records. */
export function isSecretLabel(name: string): boolean {
  return /(?:token|secret|passw|authorization|cookie|credential)[^.]{0,128}$|(?:key|code|parameters)$/i.test(name);
}

/** Whether the route that gave these labels has a parameter that is named like a secret. */
export function hasSecretInPath(labels: ReadonlyMap<string, string>): boolean {
  return (
    labels
      .get('route')
      ?.match(/\w+(?=\})/g)
      ?.some(isSecretLabel) ?? false
  );
}

const SECRET_PART =
  /token|secret|passw|passphrase|authorization|cookie|credential|session|sessid|signature|apikey|[cx]srf|card_?num/i;
const SECRET_WORD =
  /^(?:pass|pwd?|pin|t?otp|mfa|cvv2?|cvc|card|pan|iban|ssn|sid|sig|auth|jwt|assertion|saml|mnemonic|seed)\d?$/;

/** Whether any part of a field's name, such as `user[newPwd]` or `keys.0`, is like a secret's. */
export function isSecretName(name: string): boolean {
  const words = name
    .replace(/([a-z])([A-Z])/g, '$1 $2')
    .toLowerCase()
    .split(/[^a-z\d]+/);
  return SECRET_PART.test(name) || words.some((word) => SECRET_WORD.test(word) || /(?:key|code)s?$/.test(word));
}
