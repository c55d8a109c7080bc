// `segmail/drizzle`. Everything here is a promise to users: add freely, but change or remove nothing.
export { defineApp } from './define-app.js';

export type { AppConfig } from './config.js';
export type { App } from './define-app.js';
export type { AppSegment } from './segment-types.js';
