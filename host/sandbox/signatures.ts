// The types of the contract's functions, as wit/ gives them. A test holds each against jco's bindings.
import { bool, bytes, f64, list, oneOf, option, record, result, string, type Type, u16, u32, variant } from './abi.js';

export interface Signature {
  parameters: Type;
  returns: Type | undefined;
}

const taking = (parameters: Type[], returns?: Type): Signature => ({ parameters: record(parameters), returns });

const labels = list(record([string, string]));
const decision = record({ accepted: f64, restricted: f64, unknown: f64 });
const outcome = oneOf('restricted', 'suspected', 'accepted', 'trusted');
const vote = result(record({ labels, decision, tags: list(string) }), string);
const io = (ok: Type): Type => result(ok, variant({ pending: undefined, denied: string, failed: string }));
const request = record({ method: string, url: string, headers: labels, body: option(string) });
const response = record({ status: u16, headers: labels, body: string });
const answer = record({ response, bytes: option(bytes), statusText: string, redirectedTo: option(string) });
const publicKey = record({ algorithm: string, curve: string, format: string, data: bytes });
const tally = record({ successes: f64, failures: f64, streak: f64 });

/** The handlers that run for events. */
export const EXPORTS: Record<string, Signature> = {
  enrich: taking([u32, labels], result(labels, string)),
  decide: taking([u32, labels], vote),
  'decide-response': taking([u32, labels], vote),
  feedback: taking(
    [u32, labels, record({ decision, outcome, count: u32, tags: list(string) })],
    result(undefined, string),
  ),
};

export const IMPORTS: Record<string, Signature> = {
  'body#raw': taking([], bytes),
  'clock#now': taking([], f64),
  'config#get': taking([], string),
  'config#env': taking([string], option(string)),
  'crypto#digest': taking([string, bytes], result(bytes, string)),
  'crypto#hmac': taking([string, bytes, bytes], result(bytes, string)),
  'crypto#key-bits': taking([publicKey], result(u32, string)),
  'crypto#verify': taking([publicKey, string, u32, bytes, bytes], result(bool, string)),
  'crypto#random-bytes': taking([u32], bytes),
  'fetch#send': taking([request, option(bytes), bool], io(answer)),
  'http#send': taking([request], io(response)),
  'http#exchange': taking([request, option(bytes)], io(record([response, option(bytes)]))),
  'intl#call': taking([string, string, string], result(string, string)),
  'lists#find': taking([string, string], option(record({ text: string, rank: option(u32) }))),
  'log#write': taking([oneOf('debug', 'info', 'warn', 'error'), string]),
  'random#next': taking([], f64),
  'signing#sign': taking([string, bytes, string, u32, bytes], result(bytes, string)),
  'state#get': taking([string], io(option(string))),
  'state#set': taking([string, string, f64, bool], io(bool)),
  'state#remove': taking([string], io(bool)),
  'state#increment': taking([string, f64, f64], io(f64)),
  'state#expire': taking([string, f64], io(bool)),
  'state#set-add': taking([string, string, f64], io(bool)),
  'state#set-remove': taking([string, string], io(bool)),
  'state#set-has': taking([string, string], io(bool)),
  'state#set-members': taking([string], io(list(string))),
  'state#rate': taking([string, f64, f64], io(f64)),
  'state#distinct': taking([string, option(string), f64], io(f64)),
  'state#breaker': taking([string, oneOf('none', 'success', 'failure'), f64], io(tally)),
};
