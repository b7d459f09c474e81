// The build bundles these. As a dependency, the library would hold users' web frameworks to its own versions.
export { createChallenge, type DeriveKeyFunction, verifySolution } from 'altcha-lib';
