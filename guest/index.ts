export { combine } from '../common/decision/combine.js';
export { accept, type Decision, type Outcome, restrict, score, weight } from '../common/decision/mass.js';
export type { Field } from '../common/fields.js';
export type { Evidence, Value } from '../common/places.js';
export { decode, percentDecode } from '../common/text/decode.js';
export { parseCookies, parseForm, parseQuery } from '../common/text/parse.js';
export { defineDetection, defineDetections } from './define.js';
export { type Option, option } from './option.js';
export type { Context, Counter, Detection, Http, Labels, Lists, Output, Request, State, When } from './types.js';
