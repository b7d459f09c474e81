import { z } from 'zod';
import { type Backend, type Caller, checked, type HttpApi, type Subject } from '../backend.js';
import { many, text } from '../fields.js';
import { type GrpcApi, plainError } from '../status.js';
import { type Context, context, subjectOf, withPace } from './context.js';
import { type Assessment, assessmentOf } from './scoring.js';
import { SecondOpinion } from './second-opinion.js';

const customer_id = text(256);
const single = z.object({ context, customer_id });
const batch = z.object({ contexts: many(context, 1000), customer_id });
const streamed = z.object({ request: single });
const posted = context.extend({ event_id: text(256), customer_id });

/** quint.v1.RiskEvaluationService, and POST /events. Each customer of each key is a tenant. */
export function agentRisk(backend: Backend): HttpApi & GrpcApi {
  const forCustomer = (caller: Caller, customer: string = ''): Caller => ({
    ...caller,
    tenant: `${caller.tenant}/customers/${customer}`,
  });

  const secondOpinion = new SecondOpinion(backend);

  const assess = (
    subject: Subject,
    given: Context,
    deadline?: number,
  ): Promise<{ assessment: Assessment; event_id: string }> =>
    backend.assess(subject, async (verdict, { event }) => {
      const own = assessmentOf(verdict, backend.settings.agent_risk);
      const assessment = await secondOpinion.review(own, subject, given, deadline);
      if (assessment.llm_score !== undefined) event.labels.set('api.llm_score', String(assessment.llm_score));
      event.labels.set('api.answer', `${assessment.level} ${assessment.score}`);
      return { assessment, event_id: verdict.id };
    });

  function evaluate(caller: Caller, request: z.output<typeof single>): ReturnType<typeof assess> {
    const customer = forCustomer(caller, request.customer_id);
    const subject = subjectOf(customer.tenant, request.context, request.customer_id);
    return backend.once(customer, subject, () => assess(subject, request.context));
  }

  return {
    error: plainError,
    routes: {
      async 'POST /events'({ body, tenant, idempotencyKey }) {
        const given = checked(posted, body);
        const caller = { tenant, idempotencyKey: idempotencyKey ?? given.event_id };
        const { assessment, event_id } = await evaluate(caller, { context: given, customer_id: given.customer_id });
        const { level, ...rest } = assessment;
        const gnn_score = rest.score_decomposition.gnn_score ?? null;
        return {
          body: {
            event_id: given.event_id ?? event_id,
            record_id: event_id,
            risk_level: level.toLowerCase(),
            ...rest,
            gnn_score,
          },
        };
      },
    },
    descriptor: 'agent-risk',
    service: 'quint.v1.RiskEvaluationService',
    unary: {
      EvaluateRisk: (caller, request) => evaluate(caller, checked(single, request)),
      BatchEvaluateRisk(caller, request) {
        const given = checked(batch, request);
        const customer = forCustomer(caller, given.customer_id);
        // All are checked before any is judged, so a refused batch counts nothing.
        const subjects = withPace(given.contexts.map((one) => subjectOf(customer.tenant, one, given.customer_id)));
        return backend.once(customer, subjects, async () => {
          const deadline = secondOpinion.batchDeadline();
          const assessments: Assessment[] = [];
          for (const [index, subject] of subjects.entries()) {
            // A batch can fail part of the way through, and its retry must not count the first part again.
            const idempotencyKey = customer.idempotencyKey && `${customer.idempotencyKey}\n${index}`;
            const item = await backend.once({ ...customer, idempotencyKey }, subject, () =>
              assess(subject, given.contexts[index] as Context, deadline),
            );
            assessments.push(item.assessment);
          }
          return { assessments };
        });
      },
    },
    streaming: {
      StreamEvaluateRisk: async (caller, message) => ({
        response: await evaluate(caller, checked(streamed, message).request),
      }),
    },
  };
}
