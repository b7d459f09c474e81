import type { Outcome } from '../../common/decision/mass.js';
import type { ExclusionSettings, PluginSettings } from '../config/schema.js';

export interface Comparison {
  /** Events that both versions judged. */
  compared: number;
  /** Those whose outcome would have been another. */
  disagreements: number;
  /** Those in which one of the candidate's votes failed. */
  errors: number;
  /** The latest disagreements. The tags are those of the shadow's verdict. */
  examples: { id: string; path?: string; live: Outcome; shadow: Outcome; tags: string[] }[];
}

export interface DetectionStatus {
  name: string;
  enabled: boolean;
  weight: number;
  calls: number;
  seconds: number;
  errors: number;
  rested: boolean;
  lastError?: string;
}

export interface ExclusionStatus extends ExclusionSettings {
  /** Follows from what it says. */
  id: string;
  /** Requests since the start in which it kept something from a detection whose triggers fired. */
  uses: number;
}

export interface Version {
  path: string;
  version: string;
  sha256: string;
}

export interface PluginStatus extends Version {
  ref: string;
  weight: number;
  permissions: PluginSettings['permissions'];
  /** Whether any of its detections is rested. */
  rested: boolean;
  detections: DetectionStatus[];
  shadow?: Version & Comparison;
}

export interface ListStatus {
  ref: string;
  path: string;
  kind: 'addresses' | 'domains' | 'strings';
  entries: number;
  /** How many lines held no entry, and the numbers of the first 20. */
  bad: number;
  badLines: number[];
  /** Milliseconds since 1970. */
  loadedAt: number;
  /** Why the last refresh failed. */
  error?: string;
}
