// Tries what a visitor could send to make a detection fail.
import { randomUUID } from 'node:crypto';
import type { Detection } from '#wit/description';
import type { Usage } from '../sandbox/task.js';
import { type Bench, openBench } from './bench.js';
import { type Form, fieldsOf, formsOf, padded } from './forms.js';
import type { Note, Sample } from './project.js';

/** Of a detection's calls in the tests, those that got furthest are grown. */
const SAMPLES = 3;
/** Of its calls with a body, so many are searched for one that it restricts. */
const MAX_PADDED = 20;
const MAX_FUEL = 1_000_000_000;
/** A slower machine pays more fuel for the same work. */
const MARGIN = 2;
/** A nested form that meets a limit is halved, at most this often, to show how little it takes. */
const HALVINGS = 9;
const NO_NETWORK = 'nothing answers in a trial';

export interface Weakness extends Omit<Form<Sample>, 'value'> {
  error: string;
  /** For a large form that ran out of fuel: a limit that lets it finish, if any within reason does. */
  fuel?: number;
}

export interface Findings {
  weaknesses: Weakness[];
  tried: number;
  /** Whether a body that it restricted passes once it is too long to inspect. */
  missesPadded: boolean;
}

const isLimit = (error: string): boolean => /^[\w ]+ limit met|^trapped/.test(error);

const open = ({ setup }: Note, fuel: number = setup.limits.fuel): Promise<Bench> =>
  openBench({ ...setup, limits: { ...setup.limits, fuel } }, () => Promise.reject(new Error(NO_NETWORK)));

/** Each try finds the plugin as it was just after `init`, with empty state. */
async function attempt(
  { engine, usage }: Bench,
  name: string,
  sample: Sample,
): Promise<{ error?: string; used?: Usage; restricts: boolean }> {
  for (const { plugin } of engine.generation.plugins) plugin.reset();
  usage.clear();
  const { votes } = await engine.evaluate({ ...sample, tenant: randomUUID() });
  const own = votes.filter(({ detection }) => detection === name);
  const restricts = own.some(({ decision }) => decision.restricted > 0);
  return { error: own.find(({ error }) => error)?.error, used: usage.get(name), restricts };
}

async function fuelFor(note: Note, sample: Sample): Promise<number | undefined> {
  const { error, used } = await attempt(await open(note, MAX_FUEL), note.detection, sample);
  return used && !isLimit(error ?? '') ? Math.ceil((used.fuel * MARGIN) / 1e7) * 1e7 : undefined;
}

const inspectedBy = ({ engine }: Bench): number => engine.generation.settings.inspect.body_kb * 1000 - 2000;

/** How the smallest of these forms that still meets a limit is described. */
async function smallest(bench: Bench, name: string, formAt: (share: number) => Form<Sample>): Promise<string> {
  let share = 1;
  for (let step = 0; step < HALVINGS; step++) {
    if (!isLimit((await attempt(bench, name, formAt(share / 2).value)).error ?? '')) break;
    share /= 2;
  }
  return formAt(share).how;
}

async function missesPadded(name: string, notes: Note[]): Promise<boolean> {
  for (const note of notes.filter(({ sample, failed }) => sample.body && !failed).slice(0, MAX_PADDED)) {
    const { sample } = note;
    const bench = await open(note);
    if (!(await attempt(bench, name, sample)).restricts) continue;
    const { error, restricts: still } = await attempt(bench, name, {
      ...sample,
      body: padded(sample.body ?? '', inspectedBy(bench)),
    });
    return !still && !error;
  }
  return false;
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
    for (const field of fieldsOf(reads)) {
      const forms = (share: number): Form<Sample>[] => formsOf(field, note.sample, inspectedBy(bench), share);
      for (const [at, { kind, how, value }] of forms(1).entries()) {
        if (weaknesses.has(`${field} ${kind}`)) continue;
        tried++;
        const { error } = await attempt(bench, name, value);
        if (!error || error.includes(NO_NETWORK) || (error === usual && !isLimit(error))) continue;
        const key = `${field} ${isLimit(error) ? kind : 'throw'}`;
        const fuel = kind === 'large' && error.startsWith('CPU') ? await fuelFor(note, value) : undefined;
        const isDeep = kind === 'nested' && isLimit(error);
        const least = isDeep ? await smallest(bench, name, (share) => forms(share)[at] as Form<Sample>) : how;
        if (!weaknesses.has(key)) weaknesses.set(key, { kind, how: least, error, fuel });
      }
    }
  }
  const readsBody = fieldsOf(reads).includes('body');
  return { weaknesses: [...weaknesses.values()], tried, missesPadded: readsBody && (await missesPadded(name, notes)) };
}
