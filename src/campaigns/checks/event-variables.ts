// What a step's templates ask of `event`, held against the events that there have been.
import type { Content } from '../../db/schema/values.js';
import { suggest } from '../../suggest.js';
import { formatNumber } from '../../words.js';
import type { SampleEvents } from '../content/sample-events.js';
import { isProvidedFor, readTemplates } from '../content/template-variables.js';

/** Only warnings, since the events to come may have what the past ones lack. */
export function eventWarnings(content: Content, events: SampleEvents | undefined): string[] {
  if (!events) return [];
  const { type, latest: past } = events;
  const used = readTemplates(content).variables.filter(([root]) => root === 'event');
  if (past.length === 0)
    return [`No ${type} event has matched the trigger yet, so the mail was tried with an empty one.`];
  const known = [...new Set(past.flatMap(({ properties }) => Object.keys(properties)))];
  const latest =
    past.length === 1 ? `the latest ${type} event` : `the latest ${formatNumber(past.length)} ${type} events`;
  const names = new Set(used.flatMap(([, name]) => (name === undefined || name === 'at' ? [] : name)));
  return [...names].flatMap((name) => {
    const lacking = past.filter(({ properties }) => !Object.hasOwn(properties, name)).length;
    if (lacking === past.length) return `event.${name} is missing from ${latest}. ${suggest(name, [...known, 'at'])}`;
    return lacking === 0 || isProvidedFor(`event.${name}`, content)
      ? []
      : `event.${name} is missing from ${formatNumber(lacking)} of ${latest}. Give it a default, or test it with {% if %}.`;
  });
}
