// The request messages of google.cloud.recaptchaenterprise.v1beta1, as both transports deliver them.
import { z } from 'zod';
import { enumOf, isAddress, many, maybe, NO_ADDRESS, text } from '../fields.js';

const camelCase = (key: string): string => key.replace(/_([a-z])/g, (_, letter: string) => letter.toUpperCase());
const hasSnakeCase = (value: object): boolean => Object.keys(value).some((key) => key.includes('_'));

/** Protobuf's JSON form allows a field's name in either spelling. */
function message<S extends z.ZodRawShape>(shape: S): z.ZodType<z.output<z.ZodObject<S>>> {
  const respell = (value: unknown): unknown =>
    typeof value === 'object' && value !== null && !Array.isArray(value) && hasSnakeCase(value)
      ? Object.fromEntries(Object.entries(value).map(([key, inner]) => [camelCase(key), inner]))
      : value;
  return z.preprocess(respell, z.object(shape));
}

const bytes = maybe(
  z
    .string()
    .max(1024)
    .regex(/^[\w+/-]*={0,2}$/, 'must be base64')
    .transform((value) => Buffer.from(value, 'base64').toString('base64') || undefined),
);
const number = maybe(
  z.preprocess((value) => (typeof value === 'string' && value.trim() ? Number(value) : value), z.number()),
);
const int64 = maybe(z.union([z.string().regex(/^-?\d{1,19}$/), z.int().transform(String)], 'must be a whole number'));
const flag = maybe(z.boolean());

const address = message({
  recipient: text(),
  address: many(z.string().max(1024), 20),
  locality: text(),
  administrativeArea: text(),
  regionCode: text(),
  postalCode: text(),
});
const user = message({
  accountId: text(),
  creationMs: int64,
  email: text(),
  emailVerified: flag,
  phoneNumber: text(),
  phoneVerified: flag,
});

const transactionData = message({
  transactionId: text(),
  paymentMethod: text(),
  cardBin: text(8),
  cardLastFour: text(4),
  currencyCode: text(),
  value: number,
  shippingValue: number,
  shippingAddress: maybe(address),
  billingAddress: maybe(address),
  user: maybe(user),
  merchants: many(user, 1000),
  items: many(message({ name: text(), value: number, quantity: int64, merchantAccountId: text() }), 1000),
  gatewayInfo: maybe(
    message({ name: text(), gatewayResponseCode: text(), avsResponseCode: text(), cvvResponseCode: text() }),
  ),
});

const event = message({
  token: text(16_384),
  siteKey: text(),
  userAgent: text(8192),
  userIpAddress: text().refine(isAddress, NO_ADDRESS),
  expectedAction: text(),
  hashedAccountId: bytes,
  transactionData: maybe(transactionData),
  fraudPrevention: maybe(enumOf(['FRAUD_PREVENTION_UNSPECIFIED', 'ENABLED', 'DISABLED'])),
});
export type RecaptchaEvent = z.output<typeof event>;

export const createRequest = z.object({
  parent: z.string().regex(/^projects\/[\w.:-]{1,128}$/, 'must be like projects/my-project'),
  assessment: message({
    event: maybe(event),
    passwordLeakVerification: maybe(message({ hashedUserCredentials: bytes, canonicalizedUsername: text() })),
  }),
});

const REASONS = [
  ...[
    'REASON_UNSPECIFIED',
    'CHARGEBACK',
    'PAYMENT_HEURISTICS',
    'PASSED_TWO_FACTOR',
    'FAILED_TWO_FACTOR',
    'CORRECT_PASSWORD',
  ],
  ...['INCORRECT_PASSWORD', 'INITIATED_TWO_FACTOR', 'CHARGEBACK_FRAUD', 'CHARGEBACK_DISPUTE', 'REFUND', 'REFUND_FRAUD'],
  ...['TRANSACTION_ACCEPTED', 'TRANSACTION_DECLINED', 'SOCIAL_SPAM'],
];
const TRANSACTION_EVENTS = [
  ...['TRANSACTION_EVENT_TYPE_UNSPECIFIED', 'MERCHANT_APPROVE', 'MERCHANT_DENY', 'MANUAL_REVIEW', 'AUTHORIZATION'],
  ...[
    'AUTHORIZATION_DECLINE',
    'PAYMENT_CAPTURE',
    'PAYMENT_CAPTURE_DECLINE',
    'CANCEL',
    'CHARGEBACK_INQUIRY',
    'CHARGEBACK_ALERT',
  ],
  ...[
    'FRAUD_NOTIFICATION',
    'CHARGEBACK',
    'CHARGEBACK_REPRESENTMENT',
    'CHARGEBACK_REVERSE',
    'REFUND_REQUEST',
    'REFUND_DECLINE',
  ],
  ...['REFUND', 'REFUND_REVERSE'],
];

export const annotateRequest = message({
  name: z
    .string()
    .regex(/^projects\/[\w.:-]{1,128}\/assessments\/[^/]{1,128}$/, 'must be like projects/my-project/assessments/ID'),
  annotation: maybe(
    enumOf(['ANNOTATION_UNSPECIFIED', 'LEGITIMATE', 'FRAUDULENT', 'PASSWORD_CORRECT', 'PASSWORD_INCORRECT']),
  ),
  reasons: many(enumOf(REASONS), 100),
  hashedAccountId: bytes,
  transactionEvent: maybe(message({ eventType: maybe(enumOf(TRANSACTION_EVENTS)), reason: text(), value: number })),
});
export type Annotation = z.output<typeof annotateRequest>;
