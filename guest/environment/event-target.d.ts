// The build bundles this, since no host needs it as a dependency.
export { Event, EventTarget, setErrorHandler, setWarningHandler } from 'event-target-shim';
