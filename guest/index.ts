export { combine } from '../host/decision/combine.js';
export { accept, type Decision, type Outcome, restrict, score, weight } from '../host/decision/mass.js';
export { defineDetection } from './define.js';
export type { Field } from './fields.js';
export { type Option, option } from './option.js';
export { decode, percentDecode } from './text/decode.js';
export { parseCookies, parseForm, parseQuery } from './text/parse.js';
export type { Context, Counter, Detection, Http, Labels, Output, Request, State, When } from './types.js';
