import { DEFINITION, type DefinedApp } from '../db/mapping/defined-app.js';
import { toSpecification, type EvaluationOptions, type RuleInput } from '../segments/specification.js';
import { momentOf } from '../segments/values/time.js';
import type { AppConfig } from './config.js';
import { readConfig } from './read-config.js';
import { AppSegmentBuilder } from './segment-builder.js';
import type { AppSegment } from './segment-types.js';
import { whereSql } from './where.js';

/** `SQL` as the app's own copy of Drizzle declares it. */
type Condition<Config extends AppConfig> = ReturnType<Config['users']['id']['getSQL']>;

export interface App<Config extends AppConfig = AppConfig> extends DefinedApp {
  /** Starts a rule whose names and values are checked by the compiler. */
  segment(): AppSegment<Config>;
  /**
   * A condition on the users' table for the app's own query. It is never NULL. It reads only the app's tables, so it
   * knows nothing of whoever unsubscribed through segmail: do not choose whom to mail by it.
   */
  where(rule: RuleInput, options?: EvaluationOptions): Condition<Config>;
}

/** Says what the app's Drizzle tables mean, as segmail.yaml would. */
export function defineApp<Config extends AppConfig>(config: Config): App<Config> {
  const app = readConfig(config, 'defineApp');
  return {
    [DEFINITION]: { dialect: app.dialect, mapping: (source) => readConfig(config, source).mapping },
    segment: () => new AppSegmentBuilder() as unknown as AppSegment<Config>,
    where: (rule, { now, timezone = 'UTC' } = {}) =>
      whereSql(app, toSpecification(rule).toJSON(), momentOf(now, timezone), config.icu ?? true) as Condition<Config>,
  };
}
