import { BaseSequencer } from 'vitest/node';

/** These take minutes, so they start first, and no core idles at the end of a run while one of them finishes. */
const LONGEST = [
  'doors/table',
  'guest/libraries',
  'deploy/fleet/persist',
  'apps/gitea',
  'apps/npm',
  'build/authoring',
  'deploy/fleet/overrides',
  'sandbox/languages',
];

/** The files that `npm run test:quick` leaves out. They compile plugins, need a peer throughout, or mostly wait or start commands. */
export const SLOW = [
  '{admin,alerts,apps,build,cli,pack,registry,sandbox,serve,translate}/*',
  'deploy/**/*',
  'docs',
  'apis/{radar,recaptcha,second-opinion}',
  'backtest/*',
  'config/profiles',
  'data/lists',
  'doors/{answers,challenge,doors,listeners,origin-side,origins,proxy,proxy-settings,real-proxies,table}',
  'doors/relay/{connections,differential}',
  'engine/{bans,engine}',
  'guest/{environment,libraries}',
  'handlers/{padding,payment,rules,sign-in-stories}',
  'judge/{exclusions,forms}',
  'request/differential',
  'store/{embedded,redis,released,suite}',
  'triggers/shortcuts',
].map((name) => `test/${name}.test.js`);

/**
 * These slow files each get a new process. The sandbox's measure theirs, or drive its threads to their limits. The
 * environment's lists a new context's globals, and a host that has collected garbage leaves `gc` among those.
 */
export const ALONE = ['test/sandbox/{bounds,generated,limits,runaways}.test.js', 'test/guest/environment.test.js'];

const PROJECTS = ['alone', 'slow', 'quick'];

export class LongestFirst extends BaseSequencer {
  async sort(files) {
    // A process is kept only while the next file is of its project.
    const place = ({ moduleId, project }) => {
      const at = LONGEST.findIndex((name) => moduleId.endsWith(`/${name}.test.js`));
      return PROJECTS.indexOf(project.name) * (LONGEST.length + 1) + (at >= 0 ? at : LONGEST.length);
    };
    return (await super.sort(files)).sort((a, b) => place(a) - place(b));
  }
}
