import { networkOf } from '../../base/address.js';
import { CredenceError } from '../../base/errors.js';
import type { ExclusionSettings, Settings } from '../../config/schema.js';
import { Exclusions } from '../../judge/exclusions.js';
import { nameOf, speaks } from '../../judge/verdict.js';
import { exclusionToml, narrowestExclusions, outcomeOf, type PastVerdict, votesLeft } from '../narrowest.js';
import { widerExclusions } from '../wider.js';
import { isHeldOut } from './samples.js';

const MAX_RESTRICTED = 200_000;
/** A client that is restricted at more routes and places than this is scanning, and vouches for none. */
const MAX_PLACES_OF_A_CLIENT = 3;

export interface Case extends PastVerdict {
  client?: string;
  /** What the origin answered. */
  status?: number;
  /** Undefined where nobody has said. */
  hostile?: boolean;
  /** Whether an operator marked this very verdict as wrong, which is enough for an exclusion. */
  isMarkedWrong?: boolean;
}

/** Restricted requests, now and under the proposal. */
interface Effect {
  requests: number;
  restricted: number;
  stillRestricted: number;
}

export interface ExclusionProposal {
  exclusions: { exclusion: ExclusionSettings; clients: number; requests: number; excerpt?: string }[];
  /** The honest requests of the clients that were not fitted on. */
  heldOut: Effect;
  /** All that is labelled hostile. None of it was fitted on. */
  hostile: Effect;
  /** Restricted requests that earned nothing, by the reason. */
  passedOver: Record<string, number>;
  /** TOML to add to the config by hand. */
  change: string;
}

/** Proposes exclusions for the places where several clients were restricted, or where an operator said so. */
export class ExclusionTuner {
  readonly #settings: Settings;
  readonly #parts = {
    fitted: { requests: 0, restricted: [] as Case[] },
    heldOut: { requests: 0, restricted: [] as Case[] },
    hostile: { requests: 0, restricted: [] as Case[] },
  };

  constructor(settings: Settings) {
    this.#settings = settings;
  }

  add(past: Case): void {
    // One person can have a whole IPv6 /48.
    const client = past.client && networkOf(past.client, 32, 48);
    const part =
      this.#parts[past.hostile ? 'hostile' : client && isHeldOut(client) && !past.isMarkedWrong ? 'heldOut' : 'fitted'];
    part.requests++;
    if (past.outcome !== 'restricted') return;
    if (part.restricted.push({ ...past, client, votes: past.votes.filter(speaks) }) > MAX_RESTRICTED)
      throw new CredenceError(
        'BAD_LOG',
        `over ${MAX_RESTRICTED} requests are restricted. Tune on a part of the traffic`,
      );
  }

  propose(leastClients: number): ExclusionProposal {
    const passedOver: Record<string, number> = {};
    const passOver = (reason: string): never[] => {
      passedOver[reason] = (passedOver[reason] ?? 0) + 1;
      return [];
    };
    const wishes = this.#parts.fitted.restricted.map((past) => {
      const wanted = this.#wanted(past);
      return {
        past,
        wanted: typeof wanted === 'string' ? wanted : new Map(wanted.map((one) => [JSON.stringify(one), one])),
      };
    });
    const attackers = new Set(this.#parts.hostile.restricted.map(({ client }) => client));
    const placesOf = new Map<string | undefined, Set<string>>();
    for (const { past, wanted } of wishes) {
      const places = placesOf.get(past.client) ?? new Set();
      const all =
        typeof wanted === 'string' ? [past.path] : [...wanted.values()].map((one) => [one.routes, one.fields]);
      for (const place of all) places.add(String(place));
      placesOf.set(past.client, places);
    }

    const groups = new Map<string, { exclusion: ExclusionSettings; cases: Case[] }>();
    const candidates = wishes.flatMap(({ past, wanted }) => {
      if (typeof wanted === 'string') return passOver(wanted);
      const isScanning = past.hostile === undefined && (placesOf.get(past.client)?.size ?? 0) > MAX_PLACES_OF_A_CLIENT;
      if (isScanning || (attackers.has(past.client) && !past.isMarkedWrong))
        return passOver('its client is restricted in many places, or known as hostile');
      for (const [key, exclusion] of wanted) {
        const group = groups.get(key) ?? { exclusion, cases: [] };
        groups.set(key, group).get(key)?.cases.push(past);
      }
      return [[...wanted.keys()]];
    });
    const earned = new Map(
      [...groups].flatMap(([key, { exclusion, cases }]) => {
        const clients = new Set(cases.map(({ client }) => client)).size;
        const vote = cases[0]?.votes.find((one) => nameOf(one) === exclusion.detections[0]);
        const excerpt = vote?.evidence?.length === 1 ? vote.evidence[0]?.excerpt : undefined;
        const isEarned = clients >= leastClients || cases.some(({ isMarkedWrong }) => isMarkedWrong);
        return isEarned ? [[key, { exclusion, clients, requests: cases.length, excerpt }] as const] : [];
      }),
    );
    for (const keys of candidates)
      if (!keys.every((key) => earned.has(key))) passOver(`fewer than ${leastClients} clients share its place`);

    const exclusions = [...earned.values()].sort((a, b) => b.clients - a.clients);
    const proposed = new Exclusions(exclusions.map(({ exclusion }) => exclusion));
    const effect = ({ requests, restricted }: { requests: number; restricted: Case[] }): Effect => ({
      requests,
      restricted: restricted.length,
      stillRestricted: restricted.filter((past) => outcomeOf(votesLeft(past, proposed), past) === 'restricted').length,
    });
    const change = exclusions
      .map(
        ({ exclusion, clients, requests }) =>
          `# Requests: ${requests}. Clients: ${clients}.\n${exclusionToml(exclusion)}`,
      )
      .join('\n\n');
    return {
      exclusions,
      heldOut: effect(this.#parts.heldOut),
      hostile: effect(this.#parts.hostile),
      passedOver,
      change,
    };
  }

  /** The exclusions that one request speaks for, each of one detection and one place, or why it speaks for none. */
  #wanted(past: Case): ExclusionSettings[] | string {
    if (!past.client && !past.isMarkedWrong) return 'it has no client address';
    // Where nobody has vouched for a request, the origin must have. A block of ours has no status.
    if (past.hostile === undefined && (past.status ?? 0) >= 400) return 'the origin refused it too';
    const narrowest = narrowestExclusions(past, this.#settings);
    if (typeof narrowest === 'string') return 'its path or field is ambiguous';
    if (narrowest.some(({ fields }) => !fields))
      return 'a detection counts, or did not say where it matched. The console offers its config key';
    // Every scanner asks for the same paths and sends the same headers, from many addresses.
    if (
      past.hostile === undefined &&
      narrowest.some(({ fields }) => fields?.some((field) => /^(?:path|header:)/.test(field)))
    )
      return 'it matched in the path or a header, which needs a label of honest';
    const [recommended = narrowest] = widerExclusions(narrowest, past.signedIn);
    return recommended.flatMap((exclusion) =>
      exclusion.detections.flatMap(
        (detection) =>
          exclusion.fields?.map((field) => ({ ...exclusion, detections: [detection], fields: [field] })) ?? [],
      ),
    );
  }
}
