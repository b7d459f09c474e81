import { CERTAIN, cross, FAINT, injection, PARAMETERS, quoted, re, STRONG, words } from './injection.js';

// Each rule is for a value that is an address from its first character, since only that can be fetched.
const URL_START = String.raw`\0 ?(?:(?:https?|ftp|wss?):[/\\]{1,3}|\/\/)(?:[^ /\0]{0,100}@)?`;
const HOST_END = String.raw`\.?(?::\d{0,5})?[/\\?#\0]`;
const SCHEMES = words('gopher dict tftp netdoc');

const METADATA = words(`
  169.254.169.254 169.254.170.2 100.100.100.200 192.0.0.192 metadata.google.internal [fd00:ec2::254]
  kubernetes.default.svc`);
const OCTET = String.raw`(?:0x[\da-f]{1,8}|\d{1,12})`;
/** An address that is written so that a filter will not know it. */
const DISGUISED = [
  String.raw`0x[\da-f]{1,8}(?:\.${OCTET}){0,3}`,
  String.raw`0\d{2,12}(?:\.${OCTET}){0,3}`,
  String.raw`\d{8,10}|0`,
  String.raw`(?:127|10|169|192)(?:\.${OCTET}){1,2}`,
  String.raw`127\.(?!0\.0\.1\b)${OCTET}\.${OCTET}\.${OCTET}`,
  String.raw`\[(?:[0:]{2,30}ffff:[\da-f.:]{3,15}|[0:]{2,39}|0[0:]{3,38}1)\]`,
  String.raw`(?:[\w-]{1,40}\.){0,3}(?:127[.-]0[.-]0[.-]1|169[.-]254[.-]169[.-]254)\.(?:nip|sslip|xip)\.io`,
  String.raw`[\u2460-\u24ff\u3002\d.]{0,15}[\u2460-\u24ff\u3002][\u2460-\u24ff\u3002\d.]{0,15}`,
];
const LOOPBACK = String.raw`(?:localhost|127\.0\.0\.1|0\.0\.0\.0|\[::1\]|localtest\.me)`;
const INTERNAL = String.raw`(?:${LOOPBACK}|(?:10\.\d{1,3}|192\.168|172\.(?:1[6-9]|2\d|3[01])|169\.254)\.\d{1,3}\.\d{1,3}|\[f[cde][\da-f:]{3,38}\])`;
const BACKEND_PORTS = words('21 22 23 25 445 2375 2376 2379 3306 5432 6379 8500 9200 10250 11211 27017');
const BACKEND_PATHS = words(
  'admin server-status actuator internal manager console latest/ metrics debug _cat v1/kv secret',
);
/** The names of fields that apps fetch. */
const FETCHED = '(?:url|uri|target|dest|src|fetch|proxy|feed|load|(?:image|img|avatar|webhook|feed|fetch)_?url)';
/** Developers sign in from their own machines, and the browser goes there, not the server. */
const NOT_A_RETURN = String.raw`(?<!\0\w{0,30}(?:redirect|return|callback|origin|referr?er|next|continue)\w{0,12})`;

const AFTER_SCHEME = ['//', ':/', '\\', '@'];
const INTERNAL_LITERALS = cross(AFTER_SCHEME, ['local', '127.', '0', '[', '10.', '192.', '172.', '169.']);

export default injection(
  'ssrf',
  "Addresses that would turn a server's own request against its network. They are never fetched or resolved",
  [
    {
      tag: 'metadata',
      strength: CERTAIN,
      pattern: re`(?:${URL_START}|\0)${quoted(METADATA)}${HOST_END}(?<!\0[^/]{1,30}\0)`,
      literals: METADATA,
    },
    {
      tag: 'scheme',
      strength: STRONG,
      pattern: re`\0 ?(?:${SCHEMES}:\/|jar:(?:https?|file):|(?:ldaps?|sftp|redis|smb|telnet):\/\/${INTERNAL}|file:\/{1,3}(?:etc|proc|root|sys|var\/(?:run|log)|c:[/\\]windows)[/\\])`,
      literals: cross([...SCHEMES, ...words('jar ldap ldaps sftp redis smb telnet file')], [':']),
    },
    {
      tag: 'disguised',
      strength: STRONG,
      pattern: re`${URL_START}${DISGUISED}${HOST_END}|\0https?:\/\/(?:[^ /\0]{1,100}@${INTERNAL}${HOST_END}|${INTERNAL}(?::\d{1,5})?[#\\]@)`,
      literals: [
        ...cross(['//', ':/', '@'], [...'0123456789[']),
        '.nip.io',
        '.sslip.io',
        '.xip.io',
        '\u3002',
        '@local',
        '#@',
        '\\@',
        '//\u2460',
      ],
    },
    {
      tag: 'internal',
      strength: STRONG,
      pattern: re`${URL_START}${INTERNAL}(?::${BACKEND_PORTS}[/\0]|(?::\d{1,5})?\/${BACKEND_PATHS})
        |${NOT_A_RETURN}${URL_START}${LOOPBACK}(?::80)?\/?\0
        |\0${FETCHED}${URL_START}(?!localhost:[3-9]\d{3}\b)${INTERNAL}(?::\d{1,5})?\/?\0`,
      literals: INTERNAL_LITERALS,
    },
    { tag: 'local', strength: FAINT, pattern: re`${URL_START}${INTERNAL}${HOST_END}`, literals: INTERNAL_LITERALS },
  ],
  PARAMETERS,
);
