// Tries what a visitor could send to make a detection fail.
import { randomUUID } from 'node:crypto';
import type { Detection } from '#wit/description';
import type { Usage } from '../sandbox/task.js';
import { type Bench, openBench } from './bench.js';
import { type Form, formsFor } from './forms.js';
import type { Note, Sample } from './project.js';

/** Of a detection's calls in the tests, those that got furthest are grown. */
const SAMPLES = 3;
const MAX_FUEL = 1_000_000_000;
/** A slower machine pays more fuel for the same work. */
const MARGIN = 2;
const NO_NETWORK = 'nothing answers in a trial';

export interface Weakness extends Omit<Form<Sample>, 'value'> {
  error: string;
  /** For a large form that ran out of fuel: a limit that lets it finish, if any within reason does. */
  fuel?: number;
}

export interface Findings {
  weaknesses: Weakness[];
  tried: number;
}

const isLimit = (error: string): boolean => /^[\w ]+ limit met|^trapped/.test(error);

const open = ({ setup }: Note, fuel: number = setup.limits.fuel): Promise<Bench> =>
  openBench({ ...setup, limits: { ...setup.limits, fuel } }, () => Promise.reject(new Error(NO_NETWORK)));

/** Each try finds the plugin as it was just after `init`, with empty state. */
async function attempt(
  { engine, usage }: Bench,
  name: string,
  sample: Sample,
): Promise<{ error?: string; used?: Usage }> {
  for (const { plugin } of engine.generation.plugins) plugin.reset();
  usage.clear();
  const { votes } = await engine.evaluate({ ...sample, tenant: randomUUID() });
  return { error: votes.find(({ detection, error }) => detection === name && error)?.error, used: usage.get(name) };
}

async function fuelFor(note: Note, sample: Sample): Promise<number | undefined> {
  const { error, used } = await attempt(await open(note, MAX_FUEL), note.detection, sample);
  return used && !isLimit(error ?? '') ? Math.ceil((used.fuel * MARGIN) / 1e7) * 1e7 : undefined;
}

/** `notes` are the tests' calls to this detection. It gives, for each field, the first limit met by each kind of form, and the first throw. */
export async function probe({ name, reads }: Detection, notes: Note[]): Promise<Findings> {
  const weaknesses = new Map<string, Weakness>();
  let tried = 0;
  const furthest = notes.toSorted((a, b) => Number(a.failed) - Number(b.failed) || b.usage.ticks - a.usage.ticks);
  for (const note of furthest.slice(0, SAMPLES)) {
    const bench = await open(note);
    // Its tests had a stand-in for the network, and state that they had set.
    const usual = (await attempt(bench, name, note.sample)).error;
    const bodyBytes = bench.engine.generation.settings.inspect.body_kb * 1000 - 2000;
    for (const [field, forms] of formsFor(reads, note.sample, bodyBytes).entries()) {
      for (const { kind, how, value } of forms) {
        if (weaknesses.has(`${field} ${kind}`)) continue;
        tried++;
        const { error } = await attempt(bench, name, value);
        if (!error || error.includes(NO_NETWORK) || (error === usual && !isLimit(error))) continue;
        const key = `${field} ${isLimit(error) ? kind : 'throw'}`;
        const fuel = kind === 'large' && error.startsWith('CPU') ? await fuelFor(note, value) : undefined;
        if (!weaknesses.has(key)) weaknesses.set(key, { kind, how, error, fuel });
      }
    }
  }
  return { weaknesses: [...weaknesses.values()], tried };
}
