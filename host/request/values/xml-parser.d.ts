// The build bundles this. The whole library takes a twentieth of a second to load.
export { Tokenizer } from 'htmlparser2';
