// npm run bench -- [SECTION...] [--traffic LOG] [--popular LIST] [--rounds N] [--seconds N]. docs/reference/performance.md gives the method.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import type { Section } from './support/measure.js';
import { realTraffic } from './support/traffic.js';

/** Each section's module. Those after `apis` run only when they are named. */
const SECTIONS: Record<string, string> = {
  loads: 'proxy',
  proxy: 'proxy',
  metering: 'metering',
  evaluate: 'evaluate',
  triggers: 'evaluate',
  engines: 'evaluate',
  start: 'start',
  replay: 'memory',
  memory: 'memory',
  upload: 'memory',
  calls: 'memory',
  apis: 'apis',
  envoy: 'proxy',
  store: 'memory',
  bodies: 'bodies',
  costly: 'costly',
  components: 'sandbox',
  runaways: 'sandbox',
  threads: 'sandbox',
  languages: 'sandbox',
  hmac: 'authoring',
  loop: 'authoring',
  libraries: 'libraries',
  rules: 'incidents',
  history: 'incidents',
  coverage: 'coverage',
  lists: 'lists',
  domains: 'domains',
  learning: 'learning',
  pack: 'start',
  needs: 'start',
  swaps: 'swaps',
  fleet: 'fleet',
  model: 'model',
  soak: 'soak',
  month: 'month/month',
};

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    traffic: { type: 'string' },
    popular: { type: 'string' },
    rounds: { type: 'string', default: '5' },
    seconds: { type: 'string', default: '5' },
  },
});
const [rounds, seconds] = [Number(values.rounds), Number(values.seconds)];
const names =
  positionals.length > 0 ? positionals : Object.keys(SECTIONS).slice(0, Object.keys(SECTIONS).indexOf('apis') + 1);

if (
  names.some((name) => !SECTIONS[name]) ||
  ![rounds, seconds].every((value) => Number.isInteger(value) && value >= 1 && value <= 30)
) {
  console.error(
    `Name any of ${Object.keys(SECTIONS).join(', ')}. --rounds and --seconds are whole numbers from 1 to 30.`,
  );
  process.exit(2);
}

if (process.send) {
  const [name = ''] = names;
  const section: Section = (await import(`./${SECTIONS[name]}.js`))[name];
  for (const { measure, result, target, holds } of await section({
    real: await realTraffic(values.traffic),
    popular: values.popular,
    rounds,
    seconds,
  })) {
    console.log(`| ${measure} | ${result} | ${target ? `${target}: ${holds ? 'met' : '**missed**'}` : ''} |`);
    // The month is seeded, so a miss there is a fault and not noise.
    if (name === 'month' && holds === false) process.exitCode = 1;
  }
  process.disconnect();
} else {
  console.log(
    `${cpus().length} cores of ${cpus()[0]?.model}, Node ${process.versions.node}. Real load: ${values.traffic ?? 'generated'}.\n`,
  );
  console.log('| measure | result | target |\n|---|---|---|');
  // A process for each section, so that none inherits another's heap.
  for (const name of names) {
    const [status] = await once(
      fork(import.meta.filename, [name, ...Object.entries(values).map(([key, value]) => `--${key}=${value}`)]),
      'exit',
    );
    if (status !== 0) process.exitCode = 1;
  }
}
