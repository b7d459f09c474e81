import { report } from '../../record/feedback.js';
import { Rejection, type Reply, readJson } from '../../transport/json.js';
import { type Backend, type Caller, checked, type HttpApi } from '../backend.js';
import { type GrpcApi, grpcStatusOf } from '../status.js';
import { reportsOf } from './annotations.js';
import { readLeaks } from './leaks.js';
import { findingsOf, subjectOf } from './mapping.js';
import { annotateRequest, createRequest, type RecaptchaEvent } from './messages.js';
import { NewSites } from './new-sites.js';
import { SCRIPT } from './script.js';
import { type TokenCheck, Tokens } from './tokens.js';

const ANY_ORIGIN = { 'access-control-allow-origin': '*' };

function error({ status, message }: Rejection): Reply {
  return { status, body: { error: { code: status, message, status: grpcStatusOf(status).name } } };
}

/** reCAPTCHA Enterprise v1beta1, over REST and gRPC. Each project of each key is a tenant. */
export async function recaptcha(backend: Backend): Promise<HttpApi & GrpcApi> {
  const tokens = new Tokens(backend);
  const newSites = new NewSites(backend);
  const list = backend.settings.recaptcha.leaked_credentials;
  const leaks = list && (await readLeaks(list.file));

  async function create(caller: Caller, request: unknown): Promise<{ tokenProperties: TokenCheck['properties'] }> {
    const { parent, assessment } = checked(createRequest, request);
    const { event = {} as RecaptchaEvent, passwordLeakVerification: leak } = assessment;
    // To answer "not leaked" with no list would be to invent it.
    const leaked = leak?.hashedUserCredentials ? leaks?.has(leak.hashedUserCredentials) : undefined;
    const tenant = `${caller.tenant}/${parent}`;
    const findings = await backend.once({ ...caller, tenant }, assessment, async () => {
      const token = await tokens.redeem(event);
      const subject = subjectOf(tenant, event, token, leaked);
      const isNewSite = await newSites.count(tenant, event.siteKey);
      try {
        return await backend.assess(subject, (verdict) => ({
          name: `${parent}/assessments/${verdict.id}`,
          tokenProperties: token.properties,
          ...findingsOf(verdict, subject, isNewSite),
        }));
      } catch (error) {
        await token.release?.();
        throw error;
      }
    });
    // What is echoed holds the token and the hash, so it is kept out of the stored reply.
    const echoed = {
      event: assessment.event,
      passwordLeakVerification: leaked === undefined ? undefined : { ...leak, credentialsLeaked: leaked },
    };
    return { ...findings, ...echoed };
  }

  async function annotate({ tenant }: Caller, request: unknown): Promise<object> {
    const annotation = checked(annotateRequest, request);
    const [parent, id = ''] = annotation.name.split('/assessments/');
    const recorded = await backend.find(id, `${tenant}/${parent}`, 'assessment');
    // An account that came with one annotation holds for the later ones.
    const account = annotation.hashedAccountId ?? recorded.feedback['account.id']?.value;
    if (annotation.hashedAccountId && annotation.hashedAccountId !== recorded.labels['user.id'])
      await backend.engine.record?.note(recorded.id, 'account.id', annotation.hashedAccountId, false);
    for (const kind of reportsOf(annotation, Object.keys(recorded.feedback)))
      await report(backend.engine, recorded, kind, { labels: account ? { 'user.id': account } : {} });
    return {};
  }

  return {
    error,
    routes: {
      'POST /v1beta1/projects/:project/assessments': async ({ body, parameters, ...caller }) => ({
        body: await create(caller, { parent: `projects/${parameters.project}`, assessment: body }),
      }),
      async 'POST /v1beta1/projects/:project/assessments/:call'({
        body,
        parameters: { project, call = '' },
        ...caller
      }) {
        if (!call.endsWith(':annotate')) throw new Rejection(404, 'the only method of an assessment is :annotate');
        return {
          body: await annotate(caller, {
            ...body,
            name: `projects/${project}/assessments/${call.slice(0, -':annotate'.length)}`,
          }),
        };
      },
    },
    open: {
      'GET /recaptcha/enterprise.js': async () => ({
        headers: { 'content-type': 'text/javascript; charset=utf-8', 'cache-control': 'max-age=300', ...ANY_ORIGIN },
        body: SCRIPT,
      }),
      async 'POST /recaptcha/token'(request) {
        try {
          return {
            headers: ANY_ORIGIN,
            body: { token: await tokens.issue(await readJson(request, 4096), request.headers.origin ?? '') },
          };
        } catch (rejection) {
          if (!(rejection instanceof Rejection)) throw rejection;
          // The page may read why, and nothing else on this door.
          return { ...error(rejection), headers: ANY_ORIGIN };
        }
      },
    },
    descriptor: 'recaptcha',
    service: 'google.cloud.recaptchaenterprise.v1beta1.RecaptchaEnterpriseServiceV1Beta1',
    unary: {
      async CreateAssessment(caller, request) {
        const assessment = await create(caller, request);
        const time = Date.parse(assessment.tokenProperties.createTime ?? '');
        const createTime = time ? { seconds: Math.floor(time / 1000), nanos: (time % 1000) * 1e6 } : undefined;
        return { ...assessment, tokenProperties: { ...assessment.tokenProperties, createTime } };
      },
      AnnotateAssessment: annotate,
    },
  };
}
