import addressMismatch from './address-mismatch.js';
import amount from './amount.js';
import cardTesting from './card-testing.js';
import chargebackHistory from './chargeback-history.js';
import gateway from './gateway.js';
import newAccount from './new-account.js';
import velocity from './velocity.js';

export const version = '1.2.0';

export default [cardTesting, addressMismatch, newAccount, velocity, amount, gateway, chargebackHistory].flat();
