// Inputs for test/fixtures/library-calls.ts, most with a body of 60 KB.
import { createHmac, generateKeyPairSync } from 'node:crypto';

export type LibraryCall = [name: string, input: unknown, body?: string];

const items = Array.from({ length: 1180 }, (_, at) => ({ sku: `SKU-${at}`, count: at + 1, note: 'a note hère' }));
export const BODY: string = JSON.stringify({ items });

const encodings = {
  publicKeyEncoding: { type: 'spki', format: 'pem' },
  privateKeyEncoding: { type: 'pkcs8', format: 'pem' },
} as const;
export const RSA = generateKeyPairSync('rsa', { modulusLength: 2048, ...encodings });
const EC = generateKeyPairSync('ec', { namedCurve: 'P-256', ...encodings });
const signed = (algorithm: string, { publicKey, privateKey }: typeof RSA): LibraryCall => [
  'jsonwebtoken',
  { algorithm, key: publicKey, secret: privateKey },
];

const header = `t=1800000000,v1=${createHmac('sha256', 'whsec_1').update(`1800000000.${BODY}`).digest('hex')}`;

export const CHEAP_CALLS: Record<string, LibraryCall> = {
  'a webhook of 60 KB': ['stripeWebhook', { header, secret: 'whsec_1' }],
  'a forged webhook': ['stripeWebhook', { header, secret: 'whsec_2' }],
  'two calls to the API': ['stripeApi', 'cus_1'],
  'three zones, and a date in German': ['luxon', '2030-03-31T01:30:00Z'],
  'signs and verifies 60 KB by HS256': ['jsonwebtoken', { key: 'a secret', algorithm: 'HS256' }],
  'by RS256': signed('RS256', RSA),
  'by PS384': signed('PS384', RSA),
  'by ES256': signed('ES256', EC),
};

/** These work through the body in JavaScript. */
export const COSTLY_CALLS: Record<string, LibraryCall> = {
  'signs 60 KB': ['standardwebhooks', 'whsec_YWJjZGVmZ2hpamtsbW5vcHFyc3R1dnd4'],
  'validates 1,180 objects': ['jsonSchema', null, BODY.replace('"count":1180', '"count":0')],
  'parses 60 KB': ['graphqlSize', null, `{${'user(id: 12) { name email } '.repeat(2150)}}`],
};
