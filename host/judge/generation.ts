import type { Lists } from '../base/list.js';
import { bundledExclusions, RULES } from '../config/builtins.js';
import { withPresetsUnfolded } from '../config/presets.js';
import type { Policy, Settings } from '../config/schema.js';
import { type ClientRules, clientRules } from '../request/client.js';
import type { Event } from '../request/event.js';
import { Router } from '../request/routes.js';
import { secretHeaders } from '../request/secrets.js';
import { literalsOf } from '../sandbox/manifest.js';
import { Literals } from '../triggers/patterns/literals.js';
import type { Challenge } from './challenge.js';
import { Exclusions } from './exclusions.js';
import type { Form } from './forms.js';
import { Model } from './learned.js';
import { exemptions } from './offences.js';
import { type ActivePlugin, enabledDetections, type Plan, type Planner, planFor } from './plan.js';
import type { Sessions } from './sessions.js';
import type { Shadow } from './shadow.js';
import type { Stats } from './stats.js';

/** Plans for unions of resources are made on demand, and only so many are kept. */
const MAX_PLANS = 2048;

/** Puts the client's location in an event's labels, where the caller has not. */
export interface Locator {
  /** Tells one version of the file from another. */
  version: string;
  label(event: Event): void;
}

export interface Selection {
  plan: Plan;
  policy: Policy;
}

function strictest(a: Policy, b: Policy): Policy {
  return {
    restrict: Math.min(a.restrict, b.restrict),
    suspicious: Math.min(a.suspicious, b.suspicious),
    trust: Math.min(a.trust, b.trust),
    observe_only: a.observe_only && b.observe_only,
    combine: a.combine === b.combine ? a.combine : 'dempster',
  };
}

/** One immutable version of the config and its plugins. An event holds on to the one that it began with. */
export class Generation {
  readonly settings: Settings;
  readonly plugins: ActivePlugin[];
  readonly shadows: Shadow[];
  readonly client: ClientRules;
  readonly exclusions: Exclusions;
  readonly planner: Planner;
  readonly needsState: boolean;
  /** By action. */
  readonly models: ReadonlyMap<string, Model>;
  /** Whether an event's client is one that is never banned. */
  readonly isExempt: (event: Event) => boolean;
  /** These four are set before the generation goes live. */
  bans: { covers(event: Event): boolean } | undefined;
  locator: Locator | undefined;
  challenge: Challenge | undefined;
  sessions: Sessions | undefined;
  readonly #router: Router;
  readonly #forms: Router;
  readonly #plans = new Map<string, Plan>();
  readonly #everything: Selection;
  readonly #nothing: Selection;
  readonly #selections: (Selection & { refs: Set<string> })[];

  constructor(
    settings: Settings,
    plugins: ActivePlugin[],
    shadows: Shadow[],
    stats: Stats,
    untriggered: boolean = false,
    lists: Lists = new Map(),
  ) {
    this.settings = settings;
    this.plugins = plugins;
    this.shadows = shadows;
    this.needsState = plugins.flatMap(enabledDetections).some(({ capabilities }) => capabilities.state);
    this.models = new Map(Object.entries(settings.learned).map(([action, model]) => [action, new Model(model)]));
    this.client = clientRules(settings.client_ip);
    this.exclusions = new Exclusions(
      settings.exclusion,
      plugins.flatMap((active) => bundledExclusions(active.settings)),
    );
    this.planner = {
      literals: Literals.of(literalsOf([...plugins, ...shadows].flatMap(({ plugin }) => plugin.manifest.detections))),
      isSecret: secretHeaders(settings.inspect.secret_headers),
      excerpts: settings.record.excerpts,
      lists,
      stats,
      untriggered,
    };
    this.isExempt = settings.bans ? exemptions(settings.bans.allow, this.client, plugins, this.planner) : () => true;
    this.#router = new Router(settings.resource);
    this.#forms = new Router(settings.form);
    this.#everything = {
      plan: this.#plan(new Set(plugins.map(({ plugin }) => plugin.ref))),
      policy: settings.thresholds,
    };
    const named = settings.resource.map((resource) => withPresetsUnfolded(resource.plugins, settings.preset));
    // Rules say for themselves where they apply, and one that is added in an incident must not be idle.
    const everywhere = plugins.flatMap(({ settings: { ref, path } }) =>
      path === RULES && !named.some((refs) => refs.has(ref)) ? ref : [],
    );
    this.#nothing = { plan: this.#plan(new Set(everywhere)), policy: settings.thresholds };
    this.#selections = settings.resource.map((resource, at) => {
      const refs = new Set([...(named[at] ?? []), ...everywhere]);
      return { refs, plan: this.#plan(refs), policy: { ...settings.thresholds, ...resource.thresholds } };
    });
  }

  /** Chooses the plugins and thresholds for an event, and labels it with its route. */
  route(event: Event): Selection {
    if (this.#selections.length === 0 || event.rawPath === undefined) return this.#everything;
    const match = this.#router.match(event);
    if (!match) return this.#nothing;
    event.labels.set('route', match.route);
    for (const [name, value] of match.parameters) event.labels.set(`route.${name}`, value);
    const selections = match.targets.flatMap((target) => this.#selections[target] ?? []);
    if (selections.length === 1) return selections[0] as Selection;
    const refs = new Set(selections.flatMap((selection) => [...selection.refs]));
    return { plan: this.#plan(refs), policy: selections.map((selection) => selection.policy).reduce(strictest) };
  }

  /** Bans are for requests. An API's caller asks about somebody else, and decides by itself. */
  mayBan(event: Event, policy: Policy): boolean {
    const isRequest = event.rawPath !== undefined && event.tenant === '' && event.ip !== undefined;
    return this.bans !== undefined && isRequest && !policy.observe_only && !this.isExempt(event);
  }

  /** The `[[form]]` that a request submits, if any. */
  formOf(event: Event): Form | undefined {
    const forms = this.#forms.match(event)?.targets.map((target) => this.settings.form[target]);
    return forms?.find((form) => form?.methods.includes(event.method ?? ''));
  }

  #plan(refs: Set<string>): Plan {
    const plugins = this.plugins.filter(({ plugin }) => refs.has(plugin.ref));
    const key = plugins.map(({ plugin }) => plugin.ref).join(' ');
    const plan = this.#plans.get(key) ?? planFor(plugins, this.planner);
    if (this.#plans.size < MAX_PLANS) this.#plans.set(key, plan);
    return plan;
  }
}
