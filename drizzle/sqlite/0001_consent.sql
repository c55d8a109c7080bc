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
CREATE TABLE `synced_rows` (
	`query_id` integer NOT NULL,
	`version` integer NOT NULL,
	`row_key` integer NOT NULL,
	`changed_at` integer,
	`stale` integer NOT NULL,
	PRIMARY KEY(`query_id`, `version`)
);
--> statement-breakpoint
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
ALTER TABLE `users` ADD `id_borrowed` integer;--> statement-breakpoint
-- The rest is written by hand. Format 1 did not record who said no, so each no becomes the strictest kind: one with no
-- speaker and no import, which only "users resubscribe" lifts. Resubscriptions come first, so that they lift nothing.
INSERT INTO consent (at, change, source, user_id, detail)
SELECT at, 'resubscribed', 'before the consent log', user_id, note FROM resubscriptions ORDER BY id;
--> statement-breakpoint
-- A file may have given any date, so `at` is kept between the last resubscription and now, for the log to read in order.
INSERT INTO consent (at, change, source, user_id, address, since)
SELECT max(min(users.unsubscribed_at, cast(unixepoch('subsec') * 1000 AS integer)), coalesce(back.at, 0)),
	'unsubscribed', 'before the consent log', users.id, users.email_key, users.unsubscribed_at
FROM users LEFT JOIN (SELECT user_id, max(at) AS at FROM resubscriptions GROUP BY user_id) AS back ON back.user_id = users.id
WHERE users.unsubscribed_at IS NOT NULL ORDER BY users.id;
--> statement-breakpoint
-- The key column has the types folded already, each between two line breaks.
WITH RECURSIVE split (user_id, address, item, rest) AS (
	SELECT id, email_key, '', substr(unsubscribed_types_key, 2) FROM users WHERE unsubscribed_types_key IS NOT NULL
	UNION ALL
	SELECT user_id, address, substr(rest, 1, instr(rest, char(10)) - 1), substr(rest, instr(rest, char(10)) + 1)
	FROM split WHERE instr(rest, char(10)) > 0)
INSERT INTO consent (at, change, source, user_id, address, subject)
SELECT DISTINCT cast(unixepoch('subsec') * 1000 AS integer), 'unsubscribed', 'before the consent log', user_id, address, item FROM split WHERE item <> '' ORDER BY user_id, item;
--> statement-breakpoint
INSERT INTO consent (at, change, source, user_id, address, speaker)
SELECT cast(unixepoch('subsec') * 1000 AS integer), 'suspended', 'before the consent log', id, email_key, 'is_suspended' FROM users WHERE is_suspended ORDER BY id;
--> statement-breakpoint
-- It is not known under which address a user said no, so it stays with each of theirs that nobody has now.
INSERT INTO consent (at, change, source, user_id, address, since, subject)
SELECT said.at, said.change, said.source, said.user_id, former.email_key, said.since, said.subject
FROM former_addresses AS former JOIN consent AS said ON said.user_id = former.user_id AND said.change = 'unsubscribed'
WHERE NOT EXISTS (SELECT 1 FROM users WHERE users.email_key = former.email_key) ORDER BY said.id, former.email_key;
--> statement-breakpoint
-- Whoever has such an address now may or may not be the one who said no.
INSERT INTO consent (at, change, source, user_id, address, subject, speaker, detail)
SELECT cast(unixepoch('subsec') * 1000 AS integer), 'held', 'before the consent log', holder.id, holder.email_key, holder.email_key, 'former address',
	'an earlier user of their address has unsubscribed'
FROM former_addresses AS former JOIN users AS earlier ON earlier.id = former.user_id
JOIN users AS holder ON holder.email_key = former.email_key
WHERE earlier.unsubscribed_at IS NOT NULL AND holder.id <> earlier.id ORDER BY holder.id;
--> statement-breakpoint
-- A person's own wish also binds the user who has the address or, failing that, had it and has not asked back in since.
INSERT INTO consent (at, change, source, user_id, address, subject, detail)
SELECT listed.created_at, 'suppressed', 'before the consent log',
	CASE WHEN listed.reason IN ('complaint', 'unsubscribed') THEN coalesce(holder.id, former.user_id) END,
	listed.target, listed.reason, listed.detail
FROM suppressions AS listed LEFT JOIN users AS holder ON holder.email_key = listed.target
LEFT JOIN former_addresses AS former ON former.email_key = listed.target AND NOT EXISTS (
	SELECT 1 FROM consent AS back
	WHERE back.user_id = former.user_id AND back.change = 'resubscribed' AND back.at >= listed.created_at)
ORDER BY listed.created_at, listed.target;
--> statement-breakpoint
-- The wish follows a user who has moved, as a new one would. Queries read the list, so it goes there too.
INSERT INTO consent (at, change, source, user_id, address, subject, detail, refers_to)
SELECT wish.at, wish.change, wish.source, wish.user_id, users.email_key, wish.subject, wish.detail, wish.id
FROM consent AS wish JOIN users ON users.id = wish.user_id
WHERE wish.change = 'suppressed' AND NOT EXISTS (
	SELECT 1 FROM suppressions WHERE target = users.email_key AND reason IN ('complaint', 'unsubscribed'))
ORDER BY wish.id;
--> statement-breakpoint
INSERT INTO suppressions (target, reason, detail, created_at)
SELECT address, subject, detail, at FROM consent
WHERE id IN (SELECT min(id) FROM consent WHERE refers_to IS NOT NULL GROUP BY address)
ON CONFLICT (target) DO UPDATE SET reason = excluded.reason, detail = excluded.detail;
--> statement-breakpoint
INSERT INTO holds (user_id) SELECT DISTINCT user_id FROM consent WHERE change = 'held';
--> statement-breakpoint
-- Any of a user's earlier addresses may be the one that got a mail. With no user_id, the row says that this is not known.
INSERT INTO mailed_addresses (email_key, campaign_id, mailed_at, send_id)
SELECT former.email_key, mail.campaign_id, mail.sent_at, mail.send_id
FROM former_addresses AS former JOIN users ON users.id = former.user_id
JOIN deliveries AS mail ON mail.user_id = former.user_id AND mail.sent_at IS NOT NULL
WHERE users.email_key <> former.email_key
ON CONFLICT DO NOTHING;
