// The walk that docs/guides/false-positives.md describes, in a real browser behind the demo.
import { expect, test } from 'vitest';
import { newPage } from '../support/browser.js';
import { daemon, eventually, folder, here, lacks } from '../support/index.js';

const TAG = '<script src="app.js"></script>';

test.skipIf(lacks('chromium'))(
  'a script tag in a message is blocked, named and excused with one click, and still blocked in the name',
  async () => {
    const demo = daemon(process.execPath, [here('dist/scripts/demo.js'), folder()()]);
    await eventually(() => expect(demo.output).toContain('Ctrl-C'));
    const [site, admin] = [await newPage(), await newPage({ viewport: { width: 1280, height: 900 } })];
    const submit = async (name, message) => {
      await site.goto(/http\S+\/ticket/.exec(demo.output)[0]);
      await site.getByLabel('Name').fill(name);
      await site.getByLabel('Message').fill(message);
      const [response] = await Promise.all([site.waitForNavigation(), site.getByRole('button').click()]);
      return response.status();
    };
    const shows = (selector, text) =>
      eventually(async () => expect((await admin.locator(selector).allInnerTexts()).join('\n')).toMatch(text));

    expect(await submit('Ann', `My page has ${TAG} and stays blank.`)).toBe(403);
    await admin.goto(/http\S+#token=\S+/.exec(demo.output)[0]);
    await admin.getByLabel('Search verdicts').fill('body:message');
    await eventually(async () => expect(await admin.locator('.verdicts tbody tr').count()).toBe(1));
    await admin.locator('.verdicts tbody tr').click();
    await shows('.evidence', /body:message\s+<script src="app\.js">/);
    await admin.getByRole('button', { name: 'Wrong' }).click();
    await shows(
      '.offer pre',
      '[[exclusion]]\ndetections = ["web/xss"]\nfields = ["body:message"]\nroutes = ["/ticket"]',
    );
    if (process.env.SCREENSHOT) await admin.screenshot({ path: process.env.SCREENSHOT });
    await admin.getByRole('button', { name: 'Add exclusion' }).click();
    await shows('.offer', /in force[\s\S]*lasts through a restart/);

    expect([await submit('Ann', `My page has ${TAG} and stays blank.`), await submit(TAG, 'Hello')]).toEqual([
      200, 403,
    ]);
    await admin.getByRole('link', { name: 'Exclusions', exact: true }).click();
    await shows('main', /Uses: 2[\s\S]*body:message/);
    await admin.getByRole('button', { name: 'Remove' }).click();
    await shows('main', 'There are no exclusions');
    expect([await submit('Ann', TAG), admin.errors]).toEqual([403, []]);
  },
);
