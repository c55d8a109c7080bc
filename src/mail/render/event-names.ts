// An event is stored flat and under folded names. A template can also use the names and the nesting that were sent.
import { foldName } from '../../segments/values/fold.js';

type Values = Readonly<Record<string, unknown>>;

const NAME = String.raw`(?:\.([\p{L}\p{M}\p{N}_-]+)|\[\s*["']([^"']*)["']\s*\])`;
const READ_INTO = new RegExp(String.raw`${NAME}(?=\.[\p{L}_]|\[)`, 'gu');
const HANDING_ON = /\b(?:assign|render|include)\s[^%\n]*/g;
const WHOLE_VALUE = new RegExp(String.raw`${NAME}(?=\s*(?:-?$|,|as\s))`, 'gu');

/**
 * The names that these templates treat as objects. Only those become one, or `{% if event.discount %}` would hold for
 * an event that has just a `discount_type`.
 */
export function objectNames(sources: readonly string[]): Set<string> {
  const matches = sources.flatMap((source) => [
    ...source.matchAll(READ_INTO),
    ...(source.match(HANDING_ON) ?? []).flatMap((tag) => [...tag.matchAll(WHOLE_VALUE)]),
  ]);
  return new Set(matches.map(([, dotted, quoted]) => foldName(dotted ?? quoted!)));
}

/** What is stored under the name, in any spelling. */
export function storedAs(values: Values, name: string): unknown {
  const key = [name, foldName(name)].find((each) => Object.hasOwn(values, each));
  return key === undefined ? undefined : values[key];
}

/** What was sent as an object of this name: `address_city` is the `city` of `address`. */
export function storedWithin(values: Values, name: string): Values | undefined {
  const prefix = `${foldName(name)}_`;
  const inner = Object.entries(values).filter(([key]) => key.startsWith(prefix));
  return inner.length === 0
    ? undefined
    : Object.fromEntries(inner.map(([key, value]) => [key.slice(prefix.length), value]));
}

/** Lists only the stored names, and answers to the others too. */
export function inAnySpelling(values: Values, objects: ReadonlySet<string>): Values {
  function find(name: string | symbol): unknown {
    if (typeof name === 'symbol') return undefined;
    const value = storedAs(values, name);
    if (value !== undefined || !objects.has(foldName(name))) return value;
    const inner = storedWithin(values, name);
    return inner && inAnySpelling(inner, objects);
  }
  return new Proxy(
    { ...values },
    {
      get: (target, name): unknown => find(name) ?? Reflect.get(target, name),
      getOwnPropertyDescriptor(target, name) {
        const value = find(name);
        return (
          Reflect.getOwnPropertyDescriptor(target, name) ??
          (value === undefined ? undefined : { value, configurable: true })
        );
      },
    },
  );
}
