import type { Labels } from 'credence/guest';

/** Units to the US dollar, to about one digit. They only tell a small payment from a large one. */
const ROUGH_RATES: [rate: number, currencies: string][] = [
  [0.35, 'KWD BHD OMR'],
  [1, 'USD EUR GBP CHF JOD'],
  [1.5, 'CAD AUD NZD SGD BGN'],
  [4, 'AED SAR QAR ILS PLN PEN MYR RON GEL TND'],
  [7, 'BRL CNY DKK HKD BOB GTQ'],
  [10, 'SEK NOK MAD GHS'],
  [20, 'MXN ZAR CZK'],
  [40, 'THB TWD TRY UAH UYU EGP'],
  [60, 'PHP DOP'],
  [100, 'INR RUB RSD BDT KES ISK DZD NPR ETB'],
  [150, 'JPY JMD'],
  [350, 'HUF PKR LKR AMD'],
  [550, 'KZT CRC XOF XAF'],
  [1300, 'KRW NGN CLP ARS IQD RWF'],
  [4000, 'COP UGX TZS KHR MNT'],
  [15_000, 'IDR UZS PYG'],
  [25_000, 'VND LAK'],
];
const RATES = new Map(ROUGH_RATES.flatMap(([rate, currencies]) => currencies.split(' ').map((code) => [code, rate])));

export const VALUE = ['label:txn.value', 'label:txn.currency'] as const;

/** NaN for a currency that is not known here, so that no comparison holds. With no currency it is dollars. */
export function dollarsOf(labels: Labels<(typeof VALUE)[number]>): number {
  return (
    Number(labels.get('txn.value')) / (RATES.get(labels.get('txn.currency')?.toUpperCase() ?? 'USD') ?? Number.NaN)
  );
}
