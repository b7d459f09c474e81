// A Worker around a pack, with its state in Durable Objects. First run: credence pack -o pack
import { DurableObject, env } from 'cloudflare:workers';
import { createHost, guard } from './pack/index.js';

/** Holds one key. An object takes its calls in turn, so it can compare and write in one step. */
export class State extends DurableObject {
  get() {
    return this.ctx.storage.get('text');
  }

  async set(text, { expires, previous }) {
    if ((await this.get()) !== previous) return false;
    await this.ctx.storage.put('text', text);
    await (expires ? this.ctx.storage.setAlarm(Math.max(expires, Date.now() + 1)) : this.ctx.storage.deleteAlarm());
    return true;
  }

  alarm() {
    return this.ctx.storage.deleteAll();
  }
}

const objectFor = (key) => env.STATE.get(env.STATE.idFromName(key));
const store = {
  get: (key) => objectFor(key).get(),
  set: (key, text, options) => objectFor(key).set(text, options),
};

const host = await createHost({ env, store });

export default { fetch: guard(host, (request) => fetch(request)) };
