/** The header in which the challenge's page sends its proof of work. */
export const PROOF_HEADER = 'credence-proof';
/** In place of a proof, this asks whether the pass has come back. */
export const ASK_FOR_PASS = 'check';
