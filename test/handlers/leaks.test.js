import { generateKeyPairSync } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import express from 'express';
import Database from 'libsql';
import { marked } from 'marked';
import { beforeAll, expect, test } from 'vitest';
import * as signs from '../../handlers/leaks/signs.js';
import { daemon, eventually, folder, freePort, here, hostOf, lacks, listen, send } from '../support/index.js';

let host;
beforeAll(async () => {
  host = await hostOf({ plugin: [{ ref: 'leaks', path: 'builtin:leaks' }] });
});

async function judged(body, status = 200) {
  const { outcome, tags, votes } = await host.evaluate({ url: '/', response: { status, body } });
  return [outcome, ...tags.filter((tag) => tag.includes(':')), ...votes.flatMap(({ error }) => error ?? [])].join(' ');
}
const judgedAt = (url) => send(url).then(({ text, status }) => judged(text, status));

test.each(Object.values(signs).flat())('$name is known by $literal', async ({ name, example, isUnmistakable }) => {
  const page = `<p>${'Some text. '.repeat(5000)}</p>${example}`;
  expect(await judged(page, 500)).toMatch(new RegExp(`^restricted .*:${name}`));
  expect(await judged(page)).toMatch(isUnmistakable ? /^restricted/ : /^suspected/);
});

test("Express's error page, SQLite's errors and real keys are restricted", async () => {
  const url = await listen(express().use(() => JSON.parse('{')));
  expect(await judgedAt(url)).toBe('restricted stack-trace:node');
  for (const query of ["SELECT 'a", 'SELECT 1 OR OR']) {
    const message = await (async () => new Database(':memory:').exec(query))().catch(String);
    expect(await judged(JSON.stringify({ message }), 500)).toBe('restricted sql-error:sqlite');
  }
  const { publicKey, privateKey } = generateKeyPairSync('ed25519');
  const key = privateKey.export({ format: 'pem', type: 'pkcs8' });
  for (const body of [key, JSON.stringify({ key }), JSON.stringify({ key }).replaceAll('/', '\\/')])
    expect(await judged(body)).toBe('restricted private-key:pem');
  expect(await judged(publicKey.export({ format: 'pem', type: 'spki' }))).toBe('accepted');
});

test.skipIf(lacks('php') || lacks('python3'))("PHP's errors and Python's listing are restricted", async () => {
  const path = folder({ 'index.php': '<?php function view() { throw new Exception("no"); } view();' });
  const [php, python] = [await freePort(), await freePort()];
  daemon('php', ['-d', 'display_errors=1', '-S', `127.0.0.1:${php}`], { cwd: path() });
  daemon('python3', ['-m', 'http.server', '--bind', '127.0.0.1', python], { cwd: path() });
  await eventually(async () => {
    expect(await judgedAt(`http://127.0.0.1:${php}`)).toBe('restricted stack-trace:php');
    expect(await judgedAt(`http://127.0.0.1:${python}`)).toBe('restricted directory-listing:python');
  });
});

test('the manuals of our dependencies are not restricted, and no page that is full of literals makes a vote fail', async () => {
  const manuals = readdirSync(here('node_modules'), { withFileTypes: true }).flatMap(({ name }) => {
    try {
      return [[name, marked.parse(readFileSync(here(`node_modules/${name}/README.md`), 'utf8').slice(0, 60_000))]];
    } catch {
      return [];
    }
  });
  const restricted = [];
  for (const [name, page] of manuals) if ((await judged(page)).startsWith('restricted')) restricted.push(name);
  expect([manuals.length > 100, restricted]).toEqual([true, []]);
  const literals = Object.values(signs).flatMap((all) => all.map(({ literal }) => literal.replace(/<.*/, '')));
  expect(await judged(`${literals.join(' at a.b( #1 ')} at `.repeat(200))).not.toContain('limit');
});
