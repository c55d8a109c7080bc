CREATE TABLE `consent` (
	`id` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`at` integer NOT NULL,
	`change` text NOT NULL,
	`source` text NOT NULL,
	`user_id` integer,
	`address` text,
	`since` integer,
	`subject` text,
	`speaker` text,
	`detail` text,
	`import_id` integer,
	`refers_to` integer
);
--> statement-breakpoint
CREATE INDEX `consent_user` ON `consent` (`user_id`);--> statement-breakpoint
CREATE INDEX `consent_address` ON `consent` (`address`);--> statement-breakpoint
CREATE INDEX `consent_import` ON `consent` (`import_id`) WHERE import_id is not null;--> statement-breakpoint
CREATE TABLE `consent_repeats` (
	`consent_id` integer NOT NULL,
	`import_id` integer NOT NULL,
	PRIMARY KEY(`consent_id`, `import_id`)
);
--> statement-breakpoint
CREATE TABLE `holds` (
	`user_id` integer PRIMARY KEY NOT NULL
);
--> statement-breakpoint
CREATE TABLE `imports` (
	`id` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`at` integer NOT NULL,
	`kind` text NOT NULL,
	`source` text NOT NULL,
	`query_id` integer,
	`counts` text,
	`undone_at` integer
);
--> statement-breakpoint
CREATE TABLE `mailed_addresses` (
	`email_key` text NOT NULL,
	`campaign_id` integer NOT NULL,
	`mailed_at` integer NOT NULL,
	`send_id` integer NOT NULL,
	`user_id` integer,
	PRIMARY KEY(`email_key`, `campaign_id`, `mailed_at`)
);
--> statement-breakpoint
CREATE INDEX `mailed_addresses_user` ON `mailed_addresses` (`user_id`);--> statement-breakpoint
CREATE TABLE `sources` (
	`id` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`key` text NOT NULL,
	`mapping` text NOT NULL
);
--> statement-breakpoint
CREATE UNIQUE INDEX `sources_key_unique` ON `sources` (`key`);--> statement-breakpoint
CREATE TABLE `synced_queries` (
	`id` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`key` text NOT NULL,
	`source_id` integer NOT NULL,
	`state` text NOT NULL
);
--> statement-breakpoint
CREATE UNIQUE INDEX `synced_queries_key_unique` ON `synced_queries` (`key`);--> statement-breakpoint
CREATE TABLE `synced_users` (
	`query_id` integer NOT NULL,
	`user_id` integer NOT NULL,
	`row_key` integer NOT NULL,
	`gone` integer NOT NULL,
	PRIMARY KEY(`query_id`, `user_id`)
);
--> statement-breakpoint
CREATE TABLE `trait_times` (
	`user_id` integer PRIMARY KEY NOT NULL,
	`times` text NOT NULL
);
--> statement-breakpoint
ALTER TABLE `erasures` ADD `id_hash` text;--> statement-breakpoint
ALTER TABLE `erasures` ADD `said_no` integer;--> statement-breakpoint
ALTER TABLE `erasures` ADD `mails` text;--> statement-breakpoint
ALTER TABLE `events` ADD `query_id` integer;--> statement-breakpoint
CREATE INDEX `events_query` ON `events` (`query_id`,`external_id`) WHERE query_id is not null;--> statement-breakpoint
ALTER TABLE `users` ADD `id_borrowed` integer;