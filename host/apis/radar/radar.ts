import { z } from 'zod';
import { report } from '../../record/feedback.js';
import { Rejection, type Reply } from '../../transport/json.js';
import { type Backend, checked, type HttpApi, type HttpCall } from '../backend.js';
import { isAddress, maybe, NO_ADDRESS, text } from '../fields.js';
import { answerFor, LIST_TYPES } from './answer.js';

const attempt = z.object({
  ip_address: z.string().refine(isAddress, NO_ADDRESS),
  user_agent: z.string().max(8192),
  email: z
    .string()
    .trim()
    .max(320)
    .regex(/^.+@[^\s@]+$/, 'must be an email address'),
  auth_method: z.enum(['Password', 'Passkey', 'Authenticator', 'SMS_OTP', 'Email_OTP', 'Social', 'SSO', 'Other']),
  action: z.preprocess(
    (value) =>
      value === 'login'
        ? 'sign-in'
        : typeof value === 'string'
          ? value.replace(/^sign[_ ]?(in|up)$/, 'sign-$1')
          : value,
    z.enum(['sign-in', 'sign-up']),
  ),
  signals_id: text(),
  device_fingerprint: text(),
  bot_score: maybe(z.union([z.string().max(32), z.number()], 'must be a string')),
});
const update = z.object({ challenge_status: maybe(z.literal('success')), attempt_status: maybe(z.literal('success')) });
const listChange = z.object({
  list: z.object({ type: z.enum(LIST_TYPES), action: z.enum(['block', 'allow']) }),
  entry: z.string().min(1).max(900),
});

const NO_LOCATIONS = 'It has no effect until the config has [geo], or a plugin sets geo.country';
const CODES: Record<number, string> = {
  400: 'invalid_request_body',
  401: 'unauthorized',
  404: 'not_found',
  405: 'method_not_allowed',
  409: 'conflict',
  413: 'payload_too_large',
  422: 'unprocessable_entity',
  503: 'service_unavailable',
};

/** WorkOS Radar's standalone API. */
export function radar(backend: Backend): HttpApi {
  async function create({ body, ...caller }: HttpCall): Promise<Reply> {
    const given = checked(attempt, body);
    const labels = {
      'user.email': given.email,
      'auth.method': given.auth_method,
      'device.fingerprint': given.device_fingerprint,
      'device.id': given.device_fingerprint,
      'device.session': given.signals_id,
      'bot.score': given.bot_score,
    };
    const subject = {
      action: given.action,
      tenant: caller.tenant,
      ip: given.ip_address,
      agent: given.user_agent,
      labels,
    };
    return backend.once(caller, subject, () =>
      backend.assess(subject, (verdict, { policy, event }) => {
        const answer = answerFor(verdict, policy.observe_only);
        event.labels.set('api.answer', answer.verdict);
        return { body: answer };
      }),
    );
  }

  async function succeed({ body, parameters: { id = '' }, tenant }: HttpCall): Promise<Reply> {
    const { attempt_status, challenge_status } = checked(update, body);
    const recorded = await backend.find(id.replace(/^radar_att_/, ''), tenant, 'attempt');
    if (attempt_status || challenge_status) await report(backend.engine, recorded, 'success');
    return { status: 204 };
  }

  /** The lists belong to a plugin, which is asked to change them. Returns whether it did. */
  function changeList(action: string, { body, parameters, ...caller }: HttpCall): Promise<boolean> {
    const { list, entry } = checked(listChange, { list: parameters, entry: body.entry });
    const subject = {
      action,
      tenant: caller.tenant,
      labels: { 'list.type': list.type, 'list.action': list.action, 'list.entry': entry },
    };
    return backend.once(caller, subject, () =>
      backend.assess(subject, ({ labels, votes }) => {
        const result = labels['list.result'];
        if (result === 'invalid') throw new Rejection(400, `entry is not a valid ${list.type}`, 'entry');
        if (result) return result === 'changed';
        const cause = votes.find(({ error }) => error)?.error ?? 'no plugin keeps lists. Add builtin:account';
        throw new Rejection(503, `the list was not changed: ${cause}`);
      }),
    );
  }

  return {
    routes: {
      'POST /radar/attempts': create,
      'PUT /radar/attempts/:id': succeed,
      // Some versions of the official client fail on a 204 or an empty 201.
      async 'POST /radar/lists/:type/:action'(call) {
        const isNew = await changeList('list-add', call);
        const isIdle = call.parameters.type === 'country' && !backend.engine.generation.locator;
        if (isIdle) backend.engine.warnOnce(`Radar has a country on a list. ${NO_LOCATIONS}`);
        const message = `${isNew ? 'Entry added to the list' : 'Entry already present in list'}${isIdle ? `. ${NO_LOCATIONS}` : ''}`;
        return { status: isNew ? 201 : 200, body: { message } };
      },
      async 'DELETE /radar/lists/:type/:action'(call) {
        if (await changeList('list-remove', call)) return { status: 204 };
        throw new Rejection(404, 'that entry is not on the list');
      },
    },
    error({ status: given, message, field }) {
      // The OpenAPI file gives 400 for lists. Elsewhere in that API, a bad field is 422.
      const status = field && field !== 'entry' && !field.startsWith('list.') ? 422 : given;
      return {
        status,
        body: {
          message,
          code: CODES[status] ?? 'server_error',
          errors: field ? [{ field, code: 'invalid' }] : undefined,
        },
      };
    },
  };
}
