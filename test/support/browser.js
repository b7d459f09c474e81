import { launchChromium } from '../../bench/support/chromium.js';
import { later } from './index.js';

/** A page in a browser of its own. Errors in it gather in `errors`. */
export async function newPage(options) {
  const browser = await launchChromium();
  later(() => browser.close());
  const page = await browser.newPage(options);
  const errors = [];
  page.on('pageerror', (error) => errors.push(error.message));
  return Object.assign(page, { errors });
}
