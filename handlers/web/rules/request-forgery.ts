import { CERTAIN, cross, FAINT, PARAMETERS, part, quoted, type RuleSet, STRONG, words } from '../rule.js';

// Each rule is for a value that is an address from its first character, since only that can be fetched.
const URL_START = part`\0 ?(?:(?:https?|ftp|wss?):[/\\]{1,3}|\/\/)(?:[^ /\0]{0,100}@)?`;
const PORT = part`(?::\d{1,5})?`;
const HOST_END = part`\.?(?::\d{0,5})?[/\\?#\0]`;

const METADATA = words(`
  169.254.169.254 169.254.170.2 100.100.100.200 192.0.0.192 metadata.google.internal [fd00:ec2::254]
  kubernetes.default.svc`);
const NOT_BY_ITSELF = part`(?<!\0[^/]{1,30}\0)`;
const OCTET = part`(?:0x[\da-f]{1,8}|\d{1,12})`;
/** An address that is written so that a filter will not know it. */
const DISGUISED = [
  part`0x[\da-f]{1,8}(?:\.${OCTET}){0,3}`,
  part`0\d{2,12}(?:\.${OCTET}){0,3}`,
  part`\d{8,10}|0`,
  part`(?:127|10|169|192)(?:\.${OCTET}){1,2}`,
  part`127\.(?!0\.0\.1\b)${OCTET}\.${OCTET}\.${OCTET}`,
  part`\[(?:[0:]{2,30}ffff:[\da-f.:]{3,15}|[0:]{2,39}|0[0:]{3,38}1)\]`,
  part`(?:[\w-]{1,40}\.){0,3}(?:127[.-]0[.-]0[.-]1|169[.-]254[.-]169[.-]254)\.(?:nip|sslip|xip)\.io`,
  part`[\u2460-\u24ff\u3002\d.]{0,15}[\u2460-\u24ff\u3002][\u2460-\u24ff\u3002\d.]{0,15}`,
];
const LOOPBACK = part`(?:localhost|127\.0\.0\.1|0\.0\.0\.0|\[::1\]|localtest\.me)`;
const PRIVATE_V4 = part`(?:10\.\d{1,3}|192\.168|172\.(?:1[6-9]|2\d|3[01])|169\.254)\.\d{1,3}\.\d{1,3}`;
const PRIVATE_V6 = part`\[f[cde][\da-f:]{3,38}\]`;
const INTERNAL = part`${[LOOPBACK, PRIVATE_V4, PRIVATE_V6]}`;

const ODD_SCHEME = part`${words('gopher dict tftp netdoc')}:\/|jar:(?:https?|file):`;
const INTERNAL_SERVICE = part`(?:ldaps?|sftp|redis|smb|telnet):\/\/${INTERNAL}`;
const SYSTEM_FILE = part`file:\/{1,3}(?:etc|proc|root|sys|var\/(?:run|log)|c:[/\\]windows)[/\\]`;

const BACKEND_PORTS = words('21 22 23 25 445 2375 2376 2379 3306 5432 6379 8500 9200 10250 11211 27017');
const BACKEND_PATHS = words(
  'admin server-status actuator internal manager console latest/ metrics debug _cat v1/kv secret',
);
/** The names of fields that apps fetch. */
const FETCHED = '(?:url|uri|target|dest|src|fetch|proxy|feed|load|(?:image|img|avatar|webhook|feed|fetch)_?url)';
/** Developers sign in from their own machines, and the browser goes there, not the server. */
const NOT_A_RETURN = part`(?<!\0\w{0,30}(?:redirect|return|callback|origin|referr?er|next|continue)\w{0,12})`;
const NOT_A_DEVELOPERS = part`(?!localhost:[3-9]\d{3}\b)`;

export default {
  name: 'ssrf',
  description:
    "Addresses that would turn a server's own request against its network. They are never fetched or resolved",
  sources: PARAMETERS,
  rules: [
    {
      tag: 'metadata',
      strength: CERTAIN,
      forms: [part`(?:${URL_START}|\0)${quoted(METADATA)}${HOST_END}${NOT_BY_ITSELF}`],
      catches: ['http://169.254.169.254/latest/'],
      spares: '169.254.169.254',
    },
    {
      tag: 'scheme',
      strength: STRONG,
      forms: [part`\0 ?${[ODD_SCHEME, INTERNAL_SERVICE, SYSTEM_FILE]}`],
      catches: ['gopher://a.example/_x'],
      spares: 'redis://cache.example:6379',
    },
    {
      tag: 'disguised',
      strength: STRONG,
      forms: [
        part`${URL_START}${DISGUISED}${HOST_END}`,
        part`\0https?:\/\/(?:[^ /\0]{1,100}@${INTERNAL}${HOST_END}|${INTERNAL}${PORT}[#\\]@)`,
      ],
      catches: ['http://0x7f000001/', 'http://a.example@localhost/'],
      spares: 'http://203.0.113.7/',
      // The enclosed digits are too many to list, and without them all that every match holds is a URL's start.
      literals: [
        ...cross(['//', ':/', '@'], [...'0123456789[']),
        ...['.nip.io', '.sslip.io', '.xip.io', '\u3002', '@local', '#@', '\\@', '//\u2460'],
      ],
    },
    {
      tag: 'internal',
      strength: STRONG,
      forms: [
        part`${URL_START}${INTERNAL}(?::${BACKEND_PORTS}[/\0]|${PORT}\/${BACKEND_PATHS})`,
        part`${NOT_A_RETURN}${URL_START}${LOOPBACK}(?::80)?\/?\0`,
        part`\0${FETCHED}${URL_START}${NOT_A_DEVELOPERS}${INTERNAL}${PORT}\/?\0`,
      ],
      catches: ['http://10.0.0.5:6379/', 'a\0http://localhost/', 'url\0http://192.168.0.1/'],
      spares: 'redirect_uri\0http://localhost/',
      // The build would choose the names of fields, and every webhook has a "url".
      literals: cross(['//', ':/', '\\', '@'], ['local', '127.', '0', '[', '10.', '192.', '172.', '169.']),
    },
    {
      tag: 'local',
      strength: FAINT,
      forms: [part`${URL_START}${INTERNAL}${HOST_END}`],
      catches: ['http://localhost:3000/callback'],
      spares: 'http://localhost.example/',
    },
  ],
} satisfies RuleSet;
