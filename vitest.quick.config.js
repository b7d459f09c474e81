import { mergeConfig } from 'vitest/config';
import all from './vitest.config.js';

/** These compile plugins, need a peer throughout, or spend most of their time waiting or starting hosts. */
const SLOW = [
  'apps/*',
  'build/*',
  'cli/*',
  'deploy/**/*',
  'docs',
  'pack/*',
  'registry/*',
  'translate/*',
  'admin/*',
  'alerts/*',
  'apis/{radar,second-opinion}',
  'backtest/{backtest,learn,offers}',
  'handlers/{rules,sign-in-stories}',
  'doors/{challenge,doors,listeners,origin-side,origins,proxy,real-proxies,table}',
  'doors/relay/{connections,differential}',
  'engine/{bans,engine}',
  'guest/{environment,libraries}',
  'request/differential',
  'sandbox/*',
  'store/{embedded,redis,released,suite}',
  'triggers/shortcuts',
];

export default mergeConfig(all, {
  test: { exclude: SLOW.map((name) => `test/${name}.test.js`), env: { CREDENCE_TEST_QUICK: '1' } },
});
