import type { ExclusionSettings } from '../config/schema.js';
import { exclusionId } from '../judge/exclusions.js';

/** The schema allows no more in a place. */
const MAX_STARS = 4;
/** A forge's `/owner/repo/src`, and most other apps' way to a tree of files. A store's files begin after its bucket. */
const TREE_DEPTH = { put: 1, other: 3 };

/** Names have no digits, but for a last one as in `v2` or `oauth2`. So ids, versions and indexes are all the rest. */
const varies = (step: string): boolean => /\d/.test(step) && !/^[a-z_-]+\d(?:\.\d)?$|^i18n$/i.test(step);

/** A title as part of a path. An app's own routes seldom have three words. */
const isSlug = (segment: string): boolean => /^[^-.]+(?:-[^-.]+){2,}$/.test(segment);

/** `body:items.*.note` for `body:items.3.note`, and `query:rows[*]` for `query:rows[3]`. */
function starred(place: string): string {
  if (!/^(?:body|query):/.test(place)) return place;
  const start = place.indexOf(':') + 1;
  let stars = 0;
  // A field's own name, such as `address12`, is no index.
  const name = place.slice(start).replace(/(?:\\.|[^.[\]])+/g, (step, at) => {
    const isIndex = at === 0 ? /^\d+$/.test(step) : varies(step);
    return isIndex && stars++ < MAX_STARS ? '*' : step;
  });
  // Django numbers the forms of a set within the name, and a final star there is the app's whole field.
  const numbered = name.replace(/(?<=[a-z][-_])\d+(?=[-_][a-z])/gi, (index) => (stars++ < MAX_STARS ? '*' : index));
  return numbered === '*' ? place : place.slice(0, start) + numbered;
}

function withParameters(segments: string[]): string[] {
  let ids = 0;
  return segments.map((segment) =>
    varies(segment.replace(/%[\da-f]{2}/gi, '')) || isSlug(segment) ? `{id${ids++ ? ids : ''}}` : segment,
  );
}

/** Routes for the same thing in other records or files, the likeliest first. Undefined stands for every route. */
function routesLike(route: string, method: string | undefined): (string | undefined)[] {
  const segments = route.split('/').filter(Boolean);
  const pathOf = (parts: string[]): string =>
    `/${parts.join('/')}${route.endsWith('/') && parts.length > 0 ? '/' : ''}`;
  const general = withParameters(segments);
  const folders = general.slice(0, -1);
  const under = (depth: number): string[] =>
    folders.length > 0 ? [`/${folders.slice(0, depth).join('/')}/{*rest}`] : [];
  const isFile =
    /^(?!\d+\.).*\.(?!php$|aspx?$|jsp$|cgi$|do$)[a-z]\w*$/i.test(segments.at(-1) ?? '') ||
    folders.some((one) => one[0] === '.');
  const tree = under(method === 'PUT' ? TREE_DEPTH.put : TREE_DEPTH.other);
  const siblings = segments.length > 0 && !route.includes('{') ? [pathOf([...folders, '{name}'])] : [];
  // A record's name can be one plain word, as in /posts/hello/comments.
  const isNamed = segments.length > 2 && !general.join().includes('{');
  const cousins = isNamed ? [pathOf(general.with(-2, '{name}'))] : [];
  const likeliest =
    isFile && folders.length > 0 ? [...tree, ...siblings] : [pathOf(general), ...cousins, ...siblings, ...tree];
  return [...likeliest, undefined];
}

/**
 * Exclusions that go on working when the same user edits another record, version or file. The first is the one to
 * recommend, and may equal `narrowest`. Those for a signed-in user's own request are only for such requests.
 */
export function widerExclusions(
  narrowest: ExclusionSettings[],
  isSignedIn: boolean | undefined,
): ExclusionSettings[][] {
  const [{ routes: [route = '/'] = [], methods } = {} as ExclusionSettings] = narrowest;
  // With no route, only a named field keeps an exclusion from turning its detection off.
  const hasNamedFields = narrowest.every(({ fields }) => fields?.every((field) => field.includes(':')));
  // A browser sends a page's Referer with everything that the page loads.
  const isReferer = narrowest.every(({ fields }) => String(fields) === 'header:referer');
  const candidates = (isReferer ? [undefined] : routesLike(route, methods?.at(-1)))
    .filter((wider) => wider !== undefined || hasNamedFields)
    .filter((wider) => wider !== '/{name}' || hasNamedFields)
    .map((wider) =>
      narrowest.map(({ routes: _, fields, ...rest }) => ({
        ...rest,
        ...(fields && { fields: [...new Set(fields.map(starred))] }),
        ...(wider && { routes: [wider] }),
        ...(isSignedIn && { signed_in: true }),
      })),
    );
  return unique(
    candidates.map((exclusions) => unique(exclusions, exclusionId)),
    idOfAll,
  );
}

export const idOfAll = (exclusions: ExclusionSettings[]): string => exclusions.map(exclusionId).join();

export function unique<T>(items: T[], keyOf: (item: T) => string): T[] {
  return [...new Map(items.map((item) => [keyOf(item), item])).values()];
}
