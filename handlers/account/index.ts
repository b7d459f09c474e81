import assessmentRate from './assessment-rate.js';
import botDetection from './bot-detection.js';
import bruteForce from './brute-force.js';
import credentialStuffing from './credential-stuffing.js';
import disposableEmail from './disposable-email.js';
import failureSurge from './failure-surge.js';
import history from './history.js';
import impossibleTravel from './impossible-travel.js';
import knownProfile from './known-profile.js';
import leakedCredentials from './leaked-credentials.js';
import listEditor from './list-editor.js';
import relatedAccounts from './related-accounts.js';
import repeatSignUp from './repeat-sign-up.js';
import reportedFraud from './reported-fraud.js';
import restriction from './restriction.js';
import signUpRate from './sign-up-rate.js';
import staleAccount from './stale-account.js';
import token from './token.js';
import unclearIdentity from './unclear-identity.js';
import unrecognizedDevice from './unrecognized-device.js';

export const version = '1.1.0';

export default [
  restriction,
  botDetection,
  token,
  leakedCredentials,
  bruteForce,
  unclearIdentity,
  credentialStuffing,
  failureSurge,
  assessmentRate,
  signUpRate,
  repeatSignUp,
  disposableEmail,
  impossibleTravel,
  staleAccount,
  unrecognizedDevice,
  knownProfile,
  relatedAccounts,
  reportedFraud,
  history,
  listEditor,
].flat();
