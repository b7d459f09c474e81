import { z } from 'zod';
import { Rejection } from '../../transport/json.js';
import { checked, type Subject } from '../backend.js';
import { many, maybe, text } from '../fields.js';
import { shortened } from './parameters.js';

const ACTION = /^[\w.-]+(?::[\w./@-]+){2,5}$/;
const CLASSES = ['unspecified', 'public', 'internal', 'pii', 'pii_sensitive', 'financial', 'health', 'auth', 'legal'];
const MAX_METADATA_LABELS = 32;

const classification = z.preprocess(
  (value) =>
    typeof value === 'number'
      ? CLASSES[value]
      : String(value)
          .toLowerCase()
          .replace(/^(?:data_classification_)?/, '') || CLASSES[0],
  z.enum(CLASSES),
);
const name = z.string().max(1024);
const fields = many(
  z.union(
    [
      name.transform((field) => ({ field, classification: undefined })),
      z.object({ field: text(), classification: maybe(classification) }),
    ],
    'must be a name, or a field and a known classification',
  ),
  1000,
);

/** What an MCP server says of its tool. Only a hint of danger is believed. */
const annotations = maybe(z.object({ destructiveHint: maybe(z.boolean()) }));

/** An ActionContext of gRPC, or the body of POST /events. */
export const context = z.object({
  action: text(256),
  agent: maybe(z.object({ agent_id: text(), agent_type: text(), framework: text(), model: text() })),
  session: maybe(z.object({ session_id: text(), user_id: text() })),
  target: maybe(
    z.object({ resource_type: text(), resource_id: text(8192), sensitivity_level: maybe(z.int().min(0).max(4)) }),
  ),
  mcp_context: maybe(
    z.object({ server_name: text(), is_verified: maybe(z.boolean()), tool_name: text(), annotations }),
  ),
  data_fields: fields,
  parameters: z.unknown().optional(),
  metadata: maybe(z.record(name, z.unknown())),
  // Only a language model reads these two, so any shape will do.
  user_context: z.unknown().optional(),
  conversation_history: z.unknown().optional(),
  preceding_actions: many(z.string().max(256), 1000),
  timestamp: text(64).refine(
    (value) => value === undefined || !Number.isNaN(Date.parse(value)),
    'must be an ISO 8601 time',
  ),

  tool_name: text(),
  tool_input: z.preprocess(
    (value) => (typeof value === 'object' && value ? JSON.stringify(value) : value),
    text(1 << 20),
  ),
  resource: text(8192),
  user_id: text(),
  legacy_data_fields: fields,

  // MCP's own request.
  method: z.unknown().optional(),
  params: z.unknown().optional(),
  annotations,

  agent_id: text(),
  target_resource: text(8192),
  data_fields_accessed: fields,
});
export type Context = z.output<typeof context>;

/** A legacy call names a tool, and perhaps a bare verb. */
function actionOf({ action, tool_name: given, mcp_context }: Context): string {
  if (action && ACTION.test(action)) return action;
  const word = (raw: string): string => raw.replace(/(?<=[a-z])(?=[A-Z])|[^A-Za-z0-9]+/g, '_').toLowerCase();
  const tool = given ?? mcp_context?.tool_name;
  // Some agents name an MCP tool as mcp__server__tool.
  const [, server, name] = /^mcp__([\w.-]+?)__([\w.-]+)$/.exec(action ?? tool ?? '') ?? [];
  if (server) return `mcp:${server}:${name}`;
  if (tool && !action?.includes(':')) return `tool:${word(tool)}:${word(action ?? 'invoke')}`;
  throw new Rejection(400, 'action must be like data:file:read. Without one, give tool_name', 'action');
}

const QUERY = /[?#].*/s;
const SECRET_PAIR = /((?:password|passwd|pwd|token|secret|key|signature|sig)=)[^;&\s]*/gi;

function withoutLoginOrQuery(resource: string): string {
  // In a web address an @ after # or ? is not the end of a password, and would hide the host.
  if (/^(?:https?|wss?):\/\//i.test(resource)) return resource.replace(QUERY, '').replace(/:\/\/[^/\\]*@/, '://');
  const rest = resource.replace(/^([\w+:.-]*:\/\/)[^/:@]*(?::.*)?@|^(?!mailto:)[\w.-]+:(?![/\\])\S*@/is, '$1');
  return rest.includes('://') ? rest.replace(QUERY, '') : rest;
}

/** A resource may be a URL with a password or a signed query, or a database's connection string. */
function withoutSecrets(resource: string | undefined): string | undefined {
  return resource && withoutLoginOrQuery(resource).replace(SECRET_PAIR, '$1');
}

const toolCall = z.object({
  params: z.object({ name: z.string().min(1).max(256), arguments: z.unknown().optional(), annotations }),
});

/** Reads an MCP `tools/call` as the context that says the same. */
function withToolCall(given: Context): Context {
  if (given.method !== 'tools/call') return given;
  const { params } = checked(toolCall, given);
  return {
    ...given,
    tool_name: params.name,
    parameters: params.arguments,
    annotations: params.annotations?.destructiveHint ? params.annotations : given.annotations,
  };
}

export function subjectOf(tenant: string, sent: Context, customer?: string): Subject {
  const given = withToolCall(sent);
  const { agent, session, target, mcp_context: server, parameters } = given;
  const oneLine = (value: string = ''): string => value.replaceAll('\n', ' ');
  const data = [...given.data_fields, ...given.legacy_data_fields, ...given.data_fields_accessed];
  const metadata = Object.entries(given.metadata ?? {}).filter(([, value]) => typeof value !== 'object');
  const input =
    parameters instanceof Uint8Array
      ? Buffer.from(parameters).toString()
      : typeof parameters === 'string'
        ? parameters
        : JSON.stringify(parameters ?? undefined);
  const labels = {
    ...Object.fromEntries(
      metadata
        .slice(0, MAX_METADATA_LABELS)
        .map(([key, value]) => [`agent.metadata.${key}`, String(value).slice(0, 1024)]),
    ),
    'agent.action': actionOf(given),
    'agent.customer': customer,
    'agent.id': agent?.agent_id ?? given.agent_id,
    'agent.type': agent?.agent_type,
    'agent.model': agent?.model,
    'agent.session': session?.session_id,
    'agent.tool': server?.tool_name ?? given.tool_name,
    'agent.server': server?.server_name,
    'agent.server.verified': server && server.is_verified === true,
    'agent.destructive':
      [given.annotations, server?.annotations, given.metadata].some(
        (hints) => `${hints?.destructiveHint}` === 'true',
      ) || undefined,
    'agent.target': withoutSecrets(target?.resource_id ?? given.resource ?? given.target_resource),
    'agent.target.type': target?.resource_type,
    'agent.target.sensitivity': target?.sensitivity_level,
    'agent.data': data.map((entry) => `${oneLine(entry.field)}=${entry.classification ?? ''}`).join('\n'),
    'agent.preceding': given.preceding_actions.map(oneLine).join('\n'),
    'agent.parameters': shortened(input || given.tool_input),
    'agent.time': given.timestamp,
    'user.id': session?.user_id ?? given.user_id,
  };
  return { action: 'agent', tenant, labels };
}

/** Tells each action of a batch how many its agent took in the minute up to it, by their own timestamps. */
export function withPace(subjects: Subject[]): Subject[] {
  const times = new Map<unknown, number[]>();
  return subjects.map((subject) => {
    const { labels } = subject;
    const time = Date.parse(String(labels['agent.time']));
    if (Number.isNaN(time)) return subject;
    const actor = labels['agent.id'] ?? labels['agent.session'] ?? labels['user.id'];
    const own = [...(times.get(actor) ?? []), time];
    times.set(actor, own);
    const pace = own.filter((other) => Math.abs(time - other) < 60_000).length;
    return { ...subject, labels: { ...labels, 'agent.batch.pace': pace, 'agent.batch.first': own.length === 1 } };
  });
}
