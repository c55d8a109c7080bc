CREATE TABLE `campaigns` (
	`id` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`name` text NOT NULL,
	`name_key` text NOT NULL,
	`type` text NOT NULL,
	`content` text NOT NULL,
	`segment` text,
	`rule` text,
	`created_at` integer NOT NULL
);
--> statement-breakpoint
CREATE UNIQUE INDEX `campaigns_name_unique` ON `campaigns` (`name`);--> statement-breakpoint
CREATE UNIQUE INDEX `campaigns_name_key_unique` ON `campaigns` (`name_key`);--> statement-breakpoint
CREATE TABLE `deliveries` (
	`id` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`campaign_id` integer NOT NULL,
	`user_id` integer NOT NULL,
	`round` integer DEFAULT 0 NOT NULL,
	`send_id` integer NOT NULL,
	`campaign_type` text NOT NULL,
	`state` text NOT NULL,
	`attempts` integer DEFAULT 0 NOT NULL,
	`worker_id` text,
	`due_at` integer,
	`sent_at` integer,
	`checked_at` integer,
	`variant` text,
	`rollout` integer DEFAULT false NOT NULL,
	`reason` text,
	`reply` text
);
--> statement-breakpoint
CREATE UNIQUE INDEX `deliveries_campaign_user` ON `deliveries` (`campaign_id`,`user_id`,`round`);--> statement-breakpoint
CREATE INDEX `deliveries_state_send` ON `deliveries` (`state`,`send_id`,`id`);--> statement-breakpoint
CREATE INDEX `deliveries_user_type_at` ON `deliveries` (`user_id`,`campaign_type`,`sent_at`) WHERE sent_at is not null;--> statement-breakpoint
CREATE TABLE `erasures` (
	`hash` text PRIMARY KEY NOT NULL,
	`erased_at` integer NOT NULL
);
--> statement-breakpoint
CREATE TABLE `events` (
	`user_id` integer NOT NULL,
	`type` text NOT NULL,
	`at` integer NOT NULL,
	`fingerprint` integer NOT NULL,
	`external_id` text,
	`property_keys` text NOT NULL,
	`properties` text NOT NULL
);
--> statement-breakpoint
CREATE UNIQUE INDEX `events_user_type_at` ON `events` (`user_id`,`type`,`at`,`fingerprint`);--> statement-breakpoint
CREATE UNIQUE INDEX `events_external_id` ON `events` (`user_id`,`type`,`external_id`) WHERE external_id is not null;--> statement-breakpoint
CREATE TABLE `feedback` (
	`key` text PRIMARY KEY NOT NULL,
	`kind` text NOT NULL,
	`at` integer NOT NULL,
	`email_key` text NOT NULL,
	`user_id` integer,
	`send_id` integer,
	`delivery_id` integer,
	`mailed_at` integer,
	`about_mailbox` integer NOT NULL,
	`source` text NOT NULL,
	`detail` text NOT NULL
);
--> statement-breakpoint
CREATE INDEX `feedback_email` ON `feedback` (`email_key`);--> statement-breakpoint
CREATE INDEX `feedback_user` ON `feedback` (`user_id`);--> statement-breakpoint
CREATE INDEX `feedback_send` ON `feedback` (`send_id`,`kind`,`mailed_at`);--> statement-breakpoint
CREATE TABLE `former_addresses` (
	`email_key` text PRIMARY KEY NOT NULL,
	`user_id` integer NOT NULL
);
--> statement-breakpoint
CREATE TABLE `history` (
	`user_id` integer NOT NULL,
	`campaign_type` text NOT NULL,
	`sent_at` integer NOT NULL
);
--> statement-breakpoint
CREATE UNIQUE INDEX `history_user_type_at` ON `history` (`user_id`,`campaign_type`,`sent_at`);--> statement-breakpoint
CREATE TABLE `messages` (
	`id` text PRIMARY KEY NOT NULL,
	`at` integer NOT NULL
);
--> statement-breakpoint
CREATE INDEX `messages_at` ON `messages` (`at`);--> statement-breakpoint
CREATE TABLE `meta` (
	`key` text PRIMARY KEY NOT NULL,
	`value` text NOT NULL
);
--> statement-breakpoint
CREATE TABLE `rate_usage` (
	`key` text NOT NULL,
	`slot` integer NOT NULL,
	`mails` integer NOT NULL,
	PRIMARY KEY(`key`, `slot`)
);
--> statement-breakpoint
CREATE TABLE `resubscriptions` (
	`id` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`user_id` integer NOT NULL,
	`at` integer NOT NULL,
	`by` text NOT NULL,
	`note` text,
	`lifted` text NOT NULL
);
--> statement-breakpoint
CREATE TABLE `segment_sizes` (
	`name` text NOT NULL,
	`counted_at` integer NOT NULL,
	`matched` integer NOT NULL,
	`sendable` integer NOT NULL,
	PRIMARY KEY(`name`, `counted_at`)
);
--> statement-breakpoint
CREATE TABLE `segments` (
	`name` text PRIMARY KEY NOT NULL,
	`description` text,
	`rule` text NOT NULL
);
--> statement-breakpoint
CREATE TABLE `sends` (
	`id` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`campaign_id` integer NOT NULL,
	`campaign_type` text NOT NULL,
	`state` text NOT NULL,
	`pause_reason` text,
	`rule` text NOT NULL,
	`content` text NOT NULL,
	`settings` text NOT NULL,
	`chunk_size` integer NOT NULL,
	`first_delivery_id` integer NOT NULL,
	`created_at` integer NOT NULL,
	`attended_at` integer NOT NULL,
	`content_hash` text NOT NULL,
	`segment_names` text NOT NULL,
	`schedule` text NOT NULL,
	`next_run_at` integer,
	`last_run_at` integer,
	`decide_at` integer,
	`winner` text,
	`rated_from` integer,
	`unrated` integer DEFAULT 0 NOT NULL
);
--> statement-breakpoint
CREATE TABLE `suppressions` (
	`target` text PRIMARY KEY NOT NULL,
	`reason` text NOT NULL,
	`detail` text,
	`created_at` integer NOT NULL
);
--> statement-breakpoint
CREATE TABLE `terms` (
	`kind` text NOT NULL,
	`scope` text NOT NULL,
	`name` text NOT NULL,
	PRIMARY KEY(`kind`, `scope`, `name`)
);
--> statement-breakpoint
CREATE TABLE `users` (
	`id` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`email_verified_at` integer,
	`is_suspended` integer NOT NULL,
	`unsubscribed_at` integer,
	`last_login_at` integer,
	`subscription_tier_key` text NOT NULL,
	`subscription_expires_at` integer,
	`created_at` integer,
	`seed` integer NOT NULL,
	`email_key` text NOT NULL,
	`domain_key` text NOT NULL,
	`country_key` text,
	`region_key` text,
	`timezone_key` text,
	`name_key` text,
	`external_id_key` text,
	`tags_key` text,
	`unsubscribed_types_key` text,
	`attribute_keys` text NOT NULL,
	`email` text NOT NULL,
	`external_id` text,
	`name` text,
	`subscription_tier` text NOT NULL,
	`country` text,
	`region` text,
	`timezone` text,
	`tags` text NOT NULL,
	`unsubscribed_types` text NOT NULL,
	`attributes` text NOT NULL
);
--> statement-breakpoint
CREATE UNIQUE INDEX `users_email` ON `users` (`email_key`);--> statement-breakpoint
CREATE UNIQUE INDEX `users_external_id` ON `users` (`external_id`) WHERE external_id is not null;--> statement-breakpoint
CREATE TABLE `workers` (
	`id` text PRIMARY KEY NOT NULL,
	`host` text NOT NULL,
	`pid` integer NOT NULL,
	`rate` text NOT NULL,
	`problem` text,
	`seen_at` integer NOT NULL
);
