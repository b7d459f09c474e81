/** @module Interface credence:plugin/types@1.2.0 **/
/**
 * A Dempster-Shafer mass. Each member lies in 0..1, and the three sum to 1.
 */
export interface Decision {
  accepted: number,
  restricted: number,
  unknown: number,
}
/**
 * Where a score falls among the operator's thresholds.
 * # Variants
 * 
 * ## `"restricted"`
 * 
 * ## `"suspected"`
 * 
 * ## `"accepted"`
 * 
 * ## `"trusted"`
 */
export type Outcome = "restricted" | "suspected" | "accepted" | "trusted";
/**
 * A name and a value. Records cannot gain members, so open-ended data travels as labels.
 */
export type Label = [string, string];
/**
 * One detection's vote. A fully unknown decision abstains.
 */
export interface HandlerOutput {
  labels: Array<Label>,
  decision: Decision,
  tags: Array<string>,
}
/**
 * The fused result. `count` is the number of votes that went into it.
 */
export interface Verdict {
  decision: Decision,
  outcome: Outcome,
  count: number,
  tags: Array<string>,
}
/**
 * Why a call to `state` or `http` has no answer.
 */
export type IoError = IoErrorPending | IoErrorDenied | IoErrorFailed;
/**
 * The host has started the operation. Return from the handler with any result: the host
 * discards it, and calls the handler again with every answer so far on record. The handler
 * must then make the same calls in the same order. Each effect happens once.
 */
export interface IoErrorPending {
  tag: 'pending',
}
/**
 * The detection did not declare this, or the operator did not grant it.
 */
export interface IoErrorDenied {
  tag: 'denied',
  val: string,
}
/**
 * The operation was tried and did not succeed.
 */
export interface IoErrorFailed {
  tag: 'failed',
  val: string,
}
