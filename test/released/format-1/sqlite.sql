PRAGMA foreign_keys=OFF;
BEGIN TRANSACTION;
CREATE TABLE segmail_migrations (version integer primary key);
INSERT INTO segmail_migrations VALUES(1);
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
INSERT INTO campaigns VALUES(1,'done','done','done','{"subject":"done","body":"Hi {{ user.first_name }}, [see the news](https://example.com/done?a=1&b=2).","format":"markdown"}',NULL,NULL,1798091699234);
INSERT INTO campaigns VALUES(2,'owed','owed','owed','{"subject":"owed","body":"Hi {{ user.first_name }}, [see the news](https://example.com/done?a=1&b=2).","format":"markdown"}',NULL,NULL,1798091699433);
INSERT INTO campaigns VALUES(3,'ongoing','ongoing','ongoing','{"subject":"ongoing","body":"Hi {{ user.first_name }}, [see the news](https://example.com/done?a=1&b=2).","format":"markdown"}',NULL,NULL,1798091699445);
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
INSERT INTO deliveries VALUES(1,1,1,0,1,'done','sent',1,'db1f2038-74ee',NULL,1795168800000,1795168800000,NULL,0,NULL,'u0@example.com.1.13674277129bf182.eml');
INSERT INTO deliveries VALUES(2,1,2,0,1,'done','sent',1,'db1f2038-74ee',NULL,1795168800000,1795168800000,NULL,0,NULL,'u1@example.com.2.edbff71e3011cffe.eml');
INSERT INTO deliveries VALUES(4,1,4,0,1,'done','sent',1,'db1f2038-74ee',NULL,1795168800000,1795168800000,NULL,0,NULL,'u3@example.com.4.2f68084a3212418d.eml');
INSERT INTO deliveries VALUES(5,1,5,0,1,'done','sent',1,'db1f2038-74ee',NULL,1795168800000,1795168800000,NULL,0,NULL,'u4@example.com.5.8edce5e693d1224d.eml');
INSERT INTO deliveries VALUES(6,1,6,0,1,'done','sent',1,'db1f2038-74ee',NULL,1795168800000,1795168800000,NULL,0,NULL,'u5@example.com.6.f78ce47412c806df.eml');
INSERT INTO deliveries VALUES(7,1,7,0,1,'done','sent',1,'db1f2038-74ee',NULL,1795168800000,1795168800000,NULL,0,NULL,'u6@example.com.7.49cca70ec531b3bf.eml');
INSERT INTO deliveries VALUES(8,1,8,0,1,'done','sent',1,'db1f2038-74ee',NULL,1795168800000,1795168800000,NULL,0,NULL,'u7@example.com.8.161196362deed5ab.eml');
INSERT INTO deliveries VALUES(9,1,9,0,1,'done','sent',1,'db1f2038-74ee',NULL,1795168800000,1795168800000,NULL,0,NULL,'u8@example.com.9.26fbe95532bbc088.eml');
INSERT INTO deliveries VALUES(10,1,10,0,1,'done','sent',1,'db1f2038-74ee',NULL,1795168800000,1795168800000,NULL,0,NULL,'u9@example.com.10.637f037e854cc0de.eml');
INSERT INTO deliveries VALUES(11,2,4,0,2,'owed','pending',0,NULL,NULL,NULL,NULL,NULL,0,NULL,NULL);
INSERT INTO deliveries VALUES(12,2,5,0,2,'owed','pending',0,NULL,NULL,NULL,NULL,NULL,0,NULL,NULL);
INSERT INTO deliveries VALUES(13,2,6,0,2,'owed','pending',0,NULL,NULL,NULL,NULL,NULL,0,NULL,NULL);
INSERT INTO deliveries VALUES(14,2,7,0,2,'owed','pending',0,NULL,NULL,NULL,NULL,NULL,0,NULL,NULL);
INSERT INTO deliveries VALUES(15,2,9,0,2,'owed','pending',0,NULL,NULL,NULL,NULL,NULL,0,NULL,NULL);
INSERT INTO deliveries VALUES(16,2,12,0,2,'owed','pending',0,NULL,NULL,NULL,NULL,NULL,0,NULL,NULL);
INSERT INTO deliveries VALUES(17,2,13,0,2,'owed','pending',0,NULL,NULL,NULL,NULL,NULL,0,NULL,NULL);
INSERT INTO deliveries VALUES(18,2,14,0,2,'owed','pending',0,NULL,NULL,NULL,NULL,NULL,0,NULL,NULL);
CREATE TABLE `erasures` (
	`hash` text PRIMARY KEY NOT NULL,
	`erased_at` integer NOT NULL
);
INSERT INTO erasures VALUES('a23267b830e1c887b4bd7280df64923483cb2d346efbdb43e92fc243c8f55dab',1795172400000);
CREATE TABLE `events` (
	`user_id` integer NOT NULL,
	`type` text NOT NULL,
	`at` integer NOT NULL,
	`fingerprint` integer NOT NULL,
	`external_id` text,
	`property_keys` text NOT NULL,
	`properties` text NOT NULL
);
INSERT INTO events VALUES(1,'order',1795082400000,999491372278311,'o0','{"t:total":"30","n:total":30}','{"total":30}');
INSERT INTO events VALUES(2,'order',1794996000000,180773994840701,'o1','{"t:total":"60","n:total":60}','{"total":60}');
INSERT INTO events VALUES(2,'order',1794909600000,2451485141687684,'o2','{"t:total":"90","n:total":90}','{"total":90}');
INSERT INTO events VALUES(6,'order',1794823200000,908137207428033,'o3','{"t:total":"120","n:total":120}','{"total":120}');
INSERT INTO events VALUES(1,'click',1795172400000,48567784688817,NULL,'{"t:campaign":"done","t:delivery_id":"1","n:delivery_id":1,"b:delivery_id":1,"t:url":"https://example.com/done?a=1&b=2"}','{"campaign":"done","delivery_id":"1","url":"https://example.com/done?a=1&b=2"}');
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
INSERT INTO feedback VALUES('link 2 all 1795172400000','unsubscribe',1795172400000,'u1@example.com',2,1,2,1795168800000,0,'link','from all mail');
INSERT INTO feedback VALUES('link 5 type 1795172400000','unsubscribe',1795172400000,'u4@example.com',5,1,5,1795168800000,0,'link','from done');
CREATE TABLE `former_addresses` (
	`email_key` text PRIMARY KEY NOT NULL,
	`user_id` integer NOT NULL
);
INSERT INTO former_addresses VALUES('u7@example.com',8);
INSERT INTO former_addresses VALUES('u8@example.com',9);
CREATE TABLE `history` (
	`user_id` integer NOT NULL,
	`campaign_type` text NOT NULL,
	`sent_at` integer NOT NULL
);
INSERT INTO history VALUES(7,'winback',1794736800000);
CREATE TABLE `messages` (
	`id` text PRIMARY KEY NOT NULL,
	`at` integer NOT NULL
);
CREATE TABLE `meta` (
	`key` text PRIMARY KEY NOT NULL,
	`value` text NOT NULL
);
INSERT INTO meta VALUES('installation','7df4be4b6a92');
INSERT INTO meta VALUES('secret','bc130627e9657a2f612cd5274988404ae0927a254670e2fa2747af608a346627');
CREATE TABLE `rate_usage` (
	`key` text NOT NULL,
	`slot` integer NOT NULL,
	`mails` integer NOT NULL,
	PRIMARY KEY(`key`, `slot`)
);
CREATE TABLE `resubscriptions` (
	`id` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`user_id` integer NOT NULL,
	`at` integer NOT NULL,
	`by` text NOT NULL,
	`note` text,
	`lifted` text NOT NULL
);
INSERT INTO resubscriptions VALUES(1,6,1795172400000,'operator','asked by phone','unsubscribed 2026-11-20T11:00:00.000Z');
CREATE TABLE `segment_sizes` (
	`name` text NOT NULL,
	`counted_at` integer NOT NULL,
	`matched` integer NOT NULL,
	`sendable` integer NOT NULL,
	PRIMARY KEY(`name`, `counted_at`)
);
INSERT INTO segment_sizes VALUES('vip',1795168800000,2,2);
CREATE TABLE `segments` (
	`name` text PRIMARY KEY NOT NULL,
	`description` text,
	`rule` text NOT NULL
);
INSERT INTO segments VALUES('vip',NULL,'{"kind":"sum","property":"total","event":"order","op":">","value":100}');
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
INSERT INTO sends VALUES(1,1,'done','active',NULL,'{"kind":"field","field":"attr.seats","op":"<","value":10}','{"subject":"done","body":"Hi {{ user.first_name }}, [see the news](https://example.com/done?a=1&b=2).","format":"markdown"}','{"from":"Shop <shop@example.com>","publicUrl":"http://127.0.0.1:39871","timezone":"UTC","frequencyCaps":[],"maxRates":{"hard":10,"complaint":0.5},"segments":{}}',500,1,1795168800000,1795168800000,'5ee6e81f4a3bd3418a1bccdee9d7bd8c38f97f2db6d67dd9dac88d1035dde630','[]','{}',NULL,1795168800000,NULL,NULL,NULL,0);
INSERT INTO sends VALUES(2,2,'owed','paused','Paused on request.','{"kind":"field","field":"attr.seats","op":">","value":2}','{"subject":"owed","body":"Hi {{ user.first_name }}, [see the news](https://example.com/done?a=1&b=2).","format":"markdown"}','{"from":"Shop <shop@example.com>","publicUrl":"http://127.0.0.1:39871","timezone":"UTC","frequencyCaps":[],"maxRates":{"hard":10,"complaint":0.5},"segments":{}}',500,11,1795172400000,1795172400000,'8174f2321e4eb4301524887c74fe83b959a508d6a13f28a5440a4245020f5a47','[]','{}',NULL,1795172400000,NULL,NULL,NULL,0);
INSERT INTO sends VALUES(3,3,'ongoing','paused','Paused on request.','{"kind":"field","field":"tags","op":"has","value":"late"}','{"subject":"ongoing","body":"Hi {{ user.first_name }}, [see the news](https://example.com/done?a=1&b=2).","format":"markdown"}','{"from":"Shop <shop@example.com>","publicUrl":"http://127.0.0.1:39871","timezone":"UTC","frequencyCaps":[],"maxRates":{"hard":10,"complaint":0.5},"segments":{}}',500,0,1795172400000,1795172400000,'4760991d032669d542bcf46ea7e3575dcb161ab2b3b50c19d5535f1fcc5573bd','[]','{"every":"1h"}',1795176000000,1795172400000,NULL,NULL,NULL,0);
CREATE TABLE `suppressions` (
	`target` text PRIMARY KEY NOT NULL,
	`reason` text NOT NULL,
	`detail` text,
	`created_at` integer NOT NULL
);
INSERT INTO suppressions VALUES('u9@example.com','complaint',NULL,1795172400000);
INSERT INTO suppressions VALUES('u10@example.com','bounce',NULL,1795172400000);
INSERT INTO suppressions VALUES('stranger@example.com','unsubscribed',NULL,1795172400000);
INSERT INTO suppressions VALUES('blocked.example','manual',NULL,1795172400000);
CREATE TABLE `terms` (
	`kind` text NOT NULL,
	`scope` text NOT NULL,
	`name` text NOT NULL,
	PRIMARY KEY(`kind`, `scope`, `name`)
);
INSERT INTO terms VALUES('attribute','','city');
INSERT INTO terms VALUES('attribute','','seats');
INSERT INTO terms VALUES('attribute','','zip');
INSERT INTO terms VALUES('tier','','free');
INSERT INTO terms VALUES('tier','','premium');
INSERT INTO terms VALUES('event','','order');
INSERT INTO terms VALUES('property','order','total');
INSERT INTO terms VALUES('campaign_type','','winback');
INSERT INTO terms VALUES('campaign','','done');
INSERT INTO terms VALUES('campaign_type','','done');
INSERT INTO terms VALUES('campaign','','owed');
INSERT INTO terms VALUES('campaign_type','','owed');
INSERT INTO terms VALUES('campaign','','ongoing');
INSERT INTO terms VALUES('campaign_type','','ongoing');
INSERT INTO terms VALUES('event','','click');
INSERT INTO terms VALUES('property','click','campaign');
INSERT INTO terms VALUES('property','click','delivery_id');
INSERT INTO terms VALUES('property','click','url');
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
INSERT INTO users VALUES(1,1760608800000,0,NULL,1795168800000,'premium',NULL,NULL,55010904,'u0@example.com','example.com','us',NULL,NULL,'zoë 0','x0',replace('\nbeta\n','\n',char(10)),NULL,'{"t:seats":"0","n:seats":0,"b:seats":0,"t:city":"oslo","t:zip":"00"}','u0@example.com','x0','Zoë 0','premium','US',NULL,NULL,'["beta"]','[]','{"seats":0,"city":"Oslo","zip":"00"}');
INSERT INTO users VALUES(2,1760608800000,0,1795172400000,1793872800000,'free',NULL,NULL,1646843255,'u1@example.com','example.com','de',NULL,NULL,'zoë 1','x1',NULL,NULL,'{"t:seats":"1","n:seats":1,"b:seats":1,"t:city":"łódź","t:zip":"01"}','u1@example.com','x1','Zoë 1','free','DE',NULL,NULL,'[]','[]','{"seats":1,"city":"Łódź","zip":"01"}');
INSERT INTO users VALUES(4,1760608800000,0,NULL,1791280800000,'premium',NULL,NULL,1407100840,'u3@example.com','example.com','de',NULL,NULL,'zoë 3','x3',NULL,NULL,'{"t:seats":"3","n:seats":3,"t:city":"łódź","t:zip":"03"}','u3@example.com','x3','Zoë 3','premium','DE',NULL,NULL,'[]','[]','{"seats":3,"city":"Łódź","zip":"03"}');
INSERT INTO users VALUES(5,1760608800000,0,NULL,1789984800000,'free',NULL,NULL,466136720,'u4@example.com','example.com','us',NULL,NULL,'zoë 4','x4',replace('\nbeta\n','\n',char(10)),replace('\ndone\n','\n',char(10)),'{"t:seats":"4","n:seats":4,"t:city":"oslo","t:zip":"04"}','u4@example.com','x4','Zoë 4','free','US',NULL,NULL,'["beta"]','["done"]','{"seats":4,"city":"Oslo","zip":"04"}');
INSERT INTO users VALUES(6,1760608800000,0,NULL,1788688800000,'free',NULL,NULL,1106242414,'u5@example.com','example.com','de',NULL,NULL,'zoë 5','x5',NULL,NULL,'{"t:seats":"5","n:seats":5,"t:city":"łódź","t:zip":"05"}','u5@example.com','x5','Zoë 5','free','DE',NULL,NULL,'[]','[]','{"seats":5,"city":"Łódź","zip":"05"}');
INSERT INTO users VALUES(7,1760608800000,0,NULL,1787392800000,'premium',NULL,NULL,1911200961,'u6@example.com','example.com','us',NULL,NULL,'zoë 6','x6',NULL,NULL,'{"t:seats":"6","n:seats":6,"t:city":"oslo","t:zip":"06"}','u6@example.com','x6','Zoë 6','premium','US',NULL,NULL,'[]','[]','{"seats":6,"city":"Oslo","zip":"06"}');
INSERT INTO users VALUES(8,1760608800000,0,1795172400000,1786096800000,'free',NULL,NULL,1298989206,'moved7@example.com','example.com','de',NULL,NULL,'zoë 7','x7',NULL,NULL,'{"t:seats":"7","n:seats":7,"t:city":"łódź","t:zip":"07"}','moved7@example.com','x7','Zoë 7','free','DE',NULL,NULL,'[]','[]','{"seats":7,"city":"Łódź","zip":"07"}');
INSERT INTO users VALUES(9,1760608800000,0,NULL,1784800800000,'free',NULL,NULL,1734443110,'moved8@example.com','example.com','us',NULL,NULL,'zoë 8','x8',replace('\nbeta\n','\n',char(10)),NULL,'{"t:seats":"8","n:seats":8,"t:city":"oslo","t:zip":"08"}','moved8@example.com','x8','Zoë 8','free','US',NULL,NULL,'["beta"]','[]','{"seats":8,"city":"Oslo","zip":"08"}');
INSERT INTO users VALUES(10,1760608800000,0,NULL,1783504800000,'premium',NULL,NULL,387860069,'u9@example.com','example.com','de',NULL,NULL,'zoë 9','x9',NULL,NULL,'{"t:seats":"9","n:seats":9,"t:city":"łódź","t:zip":"09"}','u9@example.com','x9','Zoë 9','premium','DE',NULL,NULL,'[]','[]','{"seats":9,"city":"Łódź","zip":"09"}');
INSERT INTO users VALUES(11,1760608800000,0,NULL,1782208800000,'free',NULL,NULL,1762439304,'u10@example.com','example.com','us',NULL,NULL,'zoë 10','x10',NULL,NULL,'{"t:seats":"10","n:seats":10,"t:city":"oslo","t:zip":"010"}','u10@example.com','x10','Zoë 10','free','US',NULL,NULL,'[]','[]','{"seats":10,"city":"Oslo","zip":"010"}');
INSERT INTO users VALUES(12,1760608800000,0,NULL,1780912800000,'free',NULL,NULL,1263244587,'u11@example.com','example.com','de',NULL,NULL,'zoë 11','x11',NULL,NULL,'{"t:seats":"11","n:seats":11,"t:city":"łódź","t:zip":"011"}','u11@example.com','x11','Zoë 11','free','DE',NULL,NULL,'[]','[]','{"seats":11,"city":"Łódź","zip":"011"}');
INSERT INTO users VALUES(13,1760608800000,0,NULL,1779616800000,'premium',NULL,NULL,142175014,'u12@example.com','example.com','us',NULL,NULL,'zoë 12','x12',replace('\nbeta\n','\n',char(10)),NULL,'{"t:seats":"12","n:seats":12,"t:city":"oslo","t:zip":"012"}','u12@example.com','x12','Zoë 12','premium','US',NULL,NULL,'["beta"]','[]','{"seats":12,"city":"Oslo","zip":"012"}');
INSERT INTO users VALUES(14,1760608800000,0,NULL,1778320800000,'free',NULL,NULL,1302020777,'u13@example.com','example.com','de',NULL,NULL,'zoë 13','x13',NULL,NULL,'{"t:seats":"13","n:seats":13,"t:city":"łódź","t:zip":"013"}','u13@example.com','x13','Zoë 13','free','DE',NULL,NULL,'[]','[]','{"seats":13,"city":"Łódź","zip":"013"}');
INSERT INTO users VALUES(15,1760608800000,1,NULL,1777024800000,'free',NULL,NULL,1124021732,'u14@example.com','example.com','us',NULL,NULL,'zoë 14','x14',NULL,NULL,'{"t:seats":"14","n:seats":14,"t:city":"oslo","t:zip":"014"}','u14@example.com','x14','Zoë 14','free','US',NULL,NULL,'[]','[]','{"seats":14,"city":"Oslo","zip":"014"}');
INSERT INTO users VALUES(16,NULL,0,NULL,1775728800000,'premium',NULL,NULL,1265843273,'u15@example.com','example.com','de',NULL,NULL,'zoë 15','x15',NULL,NULL,'{"t:seats":"15","n:seats":15,"t:city":"łódź","t:zip":"015"}','u15@example.com','x15','Zoë 15','premium','DE',NULL,NULL,'[]','[]','{"seats":15,"city":"Łódź","zip":"015"}');
CREATE TABLE `workers` (
	`id` text PRIMARY KEY NOT NULL,
	`host` text NOT NULL,
	`pid` integer NOT NULL,
	`rate` text NOT NULL,
	`problem` text,
	`seen_at` integer NOT NULL
);
DELETE FROM sqlite_sequence;
INSERT INTO sqlite_sequence VALUES('users',16);
INSERT INTO sqlite_sequence VALUES('campaigns',3);
INSERT INTO sqlite_sequence VALUES('sends',3);
INSERT INTO sqlite_sequence VALUES('deliveries',18);
INSERT INTO sqlite_sequence VALUES('resubscriptions',1);
CREATE UNIQUE INDEX `campaigns_name_unique` ON `campaigns` (`name`);
CREATE UNIQUE INDEX `campaigns_name_key_unique` ON `campaigns` (`name_key`);
CREATE UNIQUE INDEX `deliveries_campaign_user` ON `deliveries` (`campaign_id`,`user_id`,`round`);
CREATE INDEX `deliveries_state_send` ON `deliveries` (`state`,`send_id`,`id`);
CREATE INDEX `deliveries_user_type_at` ON `deliveries` (`user_id`,`campaign_type`,`sent_at`) WHERE sent_at is not null;
CREATE UNIQUE INDEX `events_user_type_at` ON `events` (`user_id`,`type`,`at`,`fingerprint`);
CREATE UNIQUE INDEX `events_external_id` ON `events` (`user_id`,`type`,`external_id`) WHERE external_id is not null;
CREATE INDEX `feedback_email` ON `feedback` (`email_key`);
CREATE INDEX `feedback_user` ON `feedback` (`user_id`);
CREATE INDEX `feedback_send` ON `feedback` (`send_id`,`kind`,`mailed_at`);
CREATE UNIQUE INDEX `history_user_type_at` ON `history` (`user_id`,`campaign_type`,`sent_at`);
CREATE INDEX `messages_at` ON `messages` (`at`);
CREATE UNIQUE INDEX `users_email` ON `users` (`email_key`);
CREATE UNIQUE INDEX `users_external_id` ON `users` (`external_id`) WHERE external_id is not null;
COMMIT;
