// Everything here is a promise to users: add freely, but change or remove nothing.
export { RuleSyntaxError, SegmailError } from './errors.js';
export { openSegmail } from './library/segmail.js';
export { SegmentBuilder } from './segments/builder.js';
export { defineSpecification } from './segments/define.js';
export { Specification } from './segments/specification.js';
export {
  AccountEligible,
  ActivityLevel,
  CampaignHistory,
  EmailVerified,
  Engagement,
  Geographic,
  SubscriptionTier,
} from './segments/specifications.js';

export type { ImportResult } from './audience/import-report.js';
export type { EventInput } from './audience/record.js';
export type { UserInput } from './audience/user-change.js';
export type { CampaignInput } from './campaigns/campaign-input.js';
export type { Readiness } from './campaigns/check.js';
export type { DryRun } from './campaigns/dry-run.js';
export type { CampaignReport } from './campaigns/report.js';
export type { CampaignStatus } from './campaigns/status.js';
export type { Delivery } from './db/ledger/read.js';
export type { DeliveryState } from './db/schema/values.js';
export type { User } from './db/user-row.js';
export type { ErrorCode } from './errors.js';
export type { Segmail } from './library/segmail.js';
export type { Explanation } from './segments/explain.js';
export type { Rule } from './segments/rule.js';
export type { UserFacts } from './segments/user.js';
export type { SegmailOptions } from './settings.js';
export type { SegmentAnalysis } from './targeting/analyze.js';
export type { SegmentCount } from './targeting/questions.js';
export type { Selection } from './targeting/selection.js';
export type { DeliveryEvent } from './worker/events.js';
export type { SendResult } from './worker/start.js';
