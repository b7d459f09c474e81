import { hash } from 'node:crypto';
import { z } from 'zod';
import { POLICY_PROFILES } from '../../config/api.js';
import { Rejection, type Reply } from '../../transport/json.js';
import { type Backend, checked, type HttpApi, type HttpCall } from '../backend.js';
import { maybe } from '../fields.js';
import { plainError } from '../status.js';
import { explain, scoresOf } from './explain.js';
import { observe } from './history.js';
import { decide as decideOn, KINDS, MODES, SENSITIVITIES, type Trace } from './pipeline.js';

/** The version of the reply's shape that we follow. */
const VERSION = '2026-03-19';
const TTL_SECONDS: Record<Trace['uncertainty'], number> = { low: 3600, medium: 900, high: 300 };

const keyOf = <T extends object>(table: T) => z.enum(Object.keys(table) as (keyof T & string)[]);
const axis = z.object({ score: z.number().min(0).max(100).nullable(), confidence: z.number().min(0).max(1) });

const request = z.object({
  target: z.object({ type: z.enum(['domain', 'url']), value: z.string().trim().min(1).max(8192) }),
  interaction: z
    .object({
      kind: keyOf(KINDS).default('fetch'),
      mode: keyOf(MODES).default('read_only'),
      sensitivity: keyOf(SENSITIVITIES).default('medium'),
    })
    .prefault({}),
  policy: z.object({ profile: z.enum(POLICY_PROFILES).default('balanced') }).prefault({}),
  options: z.object({ include_evidence: z.boolean().default(true) }).prefault({}),
  scores: maybe(z.object({ trust: axis, threat: axis, deviation: axis })),
});

/** The host, and the URL without the parts that may hold a secret. */
function normalize(value: string): { host: string; url: string } {
  const isBareIPv6 = /^[0-9a-f]*:[0-9a-f]*:[0-9a-f:.]*$/i.test(value);
  const text = /^[a-z][a-z0-9+.-]*:\/\//i.test(value) ? value : `http://${isBareIPv6 ? `[${value}]` : value}`;
  const url = URL.canParse(text) && /^(?:https?|wss?|ftp):/i.test(text) ? new URL(text) : undefined;
  const host = url?.hostname.replace(/\.$/, '') ?? '';
  if (!url || host.length > 253 || !/^(?:\[.*\]|[\w-]+(?:\.[\w-]+)*)$/.test(host)) {
    throw new Rejection(400, 'target.value must be a domain or an http(s) URL', 'target.value');
  }
  // A user name that looks like a domain is a trick. Any other may be a token.
  const user = /^[a-z0-9.-]+\.[a-z]{2,12}$/i.test(url.username) ? `${url.username}@` : '';
  return { host, url: `${url.protocol}//${user}${url.host}${url.pathname.slice(0, 256)}` };
}

export function decide(backend: Backend): HttpApi {
  async function answer({ body, ...caller }: HttpCall): Promise<Reply> {
    const asked = checked(
      request,
      'domain' in body ? { target: { type: 'domain', value: body.domain }, ...body } : body,
    );
    const { target, interaction, policy, options } = asked;
    const { host, url } = normalize(target.value);
    const { routing } = backend.settings.decide;
    // With scores given, the domain is labelled so that no detection looks it up.
    const labels = asked.scores
      ? { 'domain.scored': host }
      : { 'domain.name': host, 'domain.url': target.type === 'url' ? url : undefined };

    const findings = await backend.once(caller, asked, () =>
      backend.assess({ action: 'domain', tenant: caller.tenant, labels }, async (verdict, { event }) => {
        const scores = asked.scores ?? scoresOf(verdict);
        const trace = decideOn(scores, interaction, policy.profile, routing);
        const { evidence, ...explained } = explain(scores, trace, verdict);
        const ttl_seconds = TTL_SECONDS[trace.uncertainty];
        const isAboutUrl = verdict.tags.includes('url');
        event.labels.set('api.answer', trace.action);
        return {
          request_id: `dec_${verdict.id}`,
          version: VERSION,
          interaction,
          policy_applied: {
            profile: policy.profile,
            policy_version: `credence_1_${hash('sha256', JSON.stringify(routing)).slice(0, 8)}`,
          },
          scores,
          ...explained,
          evidence: options.include_evidence ? evidence : undefined,
          validity: {
            evaluated_at: new Date(event.time),
            valid_until: new Date(event.time + ttl_seconds * 1000),
            ttl_seconds,
          },
          temporal_state: await observe(backend, caller.tenant, host, trace.state, isAboutUrl ? url : undefined).catch(
            () => null,
          ),
          trace,
        };
      }),
    );
    return { body: { target: { ...target, normalized: host }, ...findings } };
  }
  return { routes: { 'POST /v1/decide': answer, 'POST /api/v1/decide': answer }, error: plainError };
}
