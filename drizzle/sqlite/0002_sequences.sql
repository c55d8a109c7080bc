CREATE TABLE `entries` (
	`id` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`sequence_id` integer NOT NULL,
	`user_id` integer NOT NULL,
	`trigger_key` text NOT NULL,
	`triggered_at` integer NOT NULL,
	`event` text,
	`held_out` integer NOT NULL,
	`state` text NOT NULL,
	`reason` text,
	`campaign_id` integer,
	`since` integer NOT NULL,
	`due_at` integer,
	`delivery_id` integer,
	`delivery_due_at` integer,
	`ended_at` integer
);
--> statement-breakpoint
CREATE UNIQUE INDEX `entries_user_trigger` ON `entries` (`user_id`,`sequence_id`,`trigger_key`);--> statement-breakpoint
CREATE INDEX `entries_state_due` ON `entries` (`sequence_id`,`state`,`due_at`);--> statement-breakpoint
CREATE TABLE `members` (
	`sequence_id` integer NOT NULL,
	`user_key` text NOT NULL,
	PRIMARY KEY(`sequence_id`, `user_key`)
);
--> statement-breakpoint
CREATE TABLE `sequences` (
	`id` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`name` text NOT NULL,
	`state` text NOT NULL,
	`reason` text,
	`definition` text NOT NULL,
	`sends` text NOT NULL,
	`triggers_from` integer,
	`looked_at` integer,
	`created_at` integer NOT NULL
);
--> statement-breakpoint
CREATE UNIQUE INDEX `sequences_name_unique` ON `sequences` (`name`);--> statement-breakpoint
ALTER TABLE `deliveries` ADD `entry_id` integer;--> statement-breakpoint
CREATE UNIQUE INDEX `deliveries_entry_step` ON `deliveries` (`entry_id`,`campaign_id`) WHERE entry_id is not null;