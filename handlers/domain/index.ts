import addressLiteral from './address-literal.js';
import brandMisuse from './brand-misuse.js';
import generatedName from './generated-name.js';
import lists from './lists.js';
import lookAlike from './look-alike.js';
import registrationAge from './registration-age.js';
import reputation from './reputation.js';

export const version = '1.2.0';

export default [lists, lookAlike, brandMisuse, addressLiteral, generatedName, reputation, registrationAge].flat();
