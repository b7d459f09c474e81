// What passes between `credence test` and the processes in which vitest runs the tests.
import { appendFileSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { threadId } from 'node:worker_threads';
import type { JsEngine } from '../build/compile.js';
import type { Verdict } from '../judge/types.js';
import { headerMap } from '../request/head.js';
import type { EventInput, HeadersInput } from '../request/types.js';
import { DEFAULT_LIMITS, type Limits } from '../sandbox/limits.js';
import type { Usage } from '../sandbox/task.js';
import type { Setup } from './bench.js';
import type { Tuning } from './engine.js';

export const PROJECT_VARIABLE = 'CREDENCE_TEST_PROJECT';

export interface Project extends Pick<Setup, 'inspect'> {
  /** The folder in which calls are noted. */
  notes?: string;
  /** By the path of a component, what credence.toml says of it. */
  plugins: Record<string, Tuning>;
}

/** An event that JSON can hold. */
export interface Sample extends Omit<EventInput, 'headers' | 'body' | 'response'> {
  headers: Record<string, string>;
  body?: string;
  response?: { status: number; headers: Record<string, string>; body?: string };
}

/** The calls that a test's event made to one detection. */
export interface Note {
  setup: Setup;
  sample: Sample;
  detection: string;
  usage: Usage;
  failed: boolean;
}

const project = (): Project => JSON.parse(process.env[PROJECT_VARIABLE] ?? '{"plugins":{}}');

export function setupFor(file: string, given: Partial<Omit<Setup, 'limits'>> & { limits?: Partial<Limits> }): Setup {
  const { plugins, inspect } = project();
  const { limits, on_error, detections } = plugins[file.replace(/\.\w+$/, '.wasm')] ?? {};
  const {
    config = {},
    env = {},
    lists = {},
    engine = process.env.CREDENCE_TEST_ENGINE as JsEngine | undefined,
  } = given;
  return {
    file,
    engine,
    config,
    env,
    lists,
    inspect,
    on_error,
    detections,
    limits: { ...DEFAULT_LIMITS, ...limits, ...given.limits },
  };
}

function plain<T extends { headers?: HeadersInput; body?: string | Uint8Array }>(message: T) {
  const { headers, body } = message;
  const text = typeof body === 'object' ? new TextDecoder().decode(body) : body;
  return { ...message, headers: Object.fromEntries(headerMap(headers)), body: text };
}

export function noteCalls(setup: Setup, event: EventInput, { votes }: Verdict, usage: Map<string, Usage>): void {
  const { notes } = project();
  if (!notes) return;
  const sample = { ...plain(event), time: Number(event.time), response: event.response && plain(event.response) };
  for (const [detection, used] of usage) {
    const failed = votes.some((vote) => vote.detection === detection && vote.error);
    const note: Note = { setup, sample, detection, usage: used, failed };
    appendFileSync(join(notes, `${process.pid}-${threadId}`), `${JSON.stringify(note)}\n`);
  }
}

export function readNotes(folder: string): Note[] {
  const lines = readdirSync(folder).flatMap((name) => readFileSync(join(folder, name), 'utf8').split('\n'));
  return lines.filter(Boolean).map((line) => JSON.parse(line));
}
