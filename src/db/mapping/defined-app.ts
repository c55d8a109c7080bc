// What `defineApp` gives the rest of segmail, which thus needs nothing of the app's Drizzle.
import type { Mapping } from './mapping.js';

/** It is a registered symbol, because the app may have imported another copy of segmail than the one that runs. */
export const DEFINITION: unique symbol = Symbol.for('segmail.definition');

export interface Definition {
  readonly dialect: 'sqlite' | 'postgres';
  /** `source` is what errors call the place where it is written. */
  mapping(source: string): Mapping;
}

export interface DefinedApp {
  readonly [DEFINITION]: Definition;
}

export function isDefinedApp(value: unknown): value is DefinedApp {
  return typeof value === 'object' && value !== null && DEFINITION in value;
}
