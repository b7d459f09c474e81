/** The header in which the challenge's page sends its proof of work. */
export const PROOF_HEADER = 'credence-proof';
