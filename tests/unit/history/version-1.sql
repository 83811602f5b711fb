-- A history as version 1 wrote it. Later versions must still open it, so never change this.
PRAGMA application_id = 1398033744;
PRAGMA user_version = 1;
PRAGMA foreign_keys=OFF;
BEGIN TRANSACTION;
CREATE TABLE senders (
  id INTEGER PRIMARY KEY,
  name TEXT NOT NULL UNIQUE,
  target TEXT NOT NULL DEFAULT '',
  sla TEXT NOT NULL DEFAULT '',
  labels TEXT NOT NULL DEFAULT '{}', -- a JSON object of strings
  used_from INTEGER, -- its records lie between these two whole hours
  used_until INTEGER
);
INSERT INTO senders VALUES(1,'Zürich','192.0.2.7','gold loss 1','{"region":"north"}',1797638400000000000,1797642000000000000);
CREATE TABLE intervals ( -- times are in ns, from 1970 in UTC; NULL is unknown
  start INTEGER NOT NULL,
  sender INTEGER NOT NULL REFERENCES senders,
  length INTEGER, measured INTEGER, down INTEGER,
  sent INTEGER, received INTEGER,
  sla INTEGER, -- 0 none, 1 met, 2 broken
  broken_limits INTEGER, -- 1 rtt, 2 variation, 4 loss, 8 availability, 16 marks
  intervals_judged INTEGER, intervals_broken INTEGER,
  skipped INTEGER, late INTEGER, undecided INTEGER, bursts INTEGER,
  longest_burst INTEGER, reordered INTEGER, duplicates INTEGER,
  synchronised INTEGER, clock_error INTEGER,
  rtt_samples INTEGER, rtt_min INTEGER, rtt_mean INTEGER, rtt_p50 INTEGER,
  rtt_p90 INTEGER, rtt_p99 INTEGER, rtt_max INTEGER, rtt_pdv INTEGER,
  rtt_ipdv_mean INTEGER, rtt_ipdv_max INTEGER,
  forward_lost INTEGER, forward_dscp INTEGER, forward_ecn INTEGER,
  forward_dscp_altered INTEGER, forward_ecn_altered INTEGER, forward_ce_marks INTEGER,
  forward_bursts INTEGER, forward_reordered INTEGER, forward_hops INTEGER,
  reverse_lost INTEGER, reverse_dscp INTEGER, reverse_ecn INTEGER,
  reverse_dscp_altered INTEGER, reverse_ecn_altered INTEGER, reverse_ce_marks INTEGER,
  reverse_bursts INTEGER, reverse_reordered INTEGER, reverse_hops INTEGER,
  forward_samples INTEGER, forward_min INTEGER, forward_mean INTEGER, forward_p50 INTEGER,
  forward_p90 INTEGER, forward_p99 INTEGER, forward_max INTEGER, forward_pdv INTEGER,
  forward_ipdv_mean INTEGER, forward_ipdv_max INTEGER,
  reverse_samples INTEGER, reverse_min INTEGER, reverse_mean INTEGER, reverse_p50 INTEGER,
  reverse_p90 INTEGER, reverse_p99 INTEGER, reverse_max INTEGER, reverse_pdv INTEGER,
  reverse_ipdv_mean INTEGER, reverse_ipdv_max INTEGER,
  PRIMARY KEY (start, sender)
) WITHOUT ROWID;
INSERT INTO intervals VALUES(1797638400000000000,1,60000000000,60000000000,10000000000,60,50,2,4,1,1,0,0,0,0,0,0,0,1,100000,60,20000000,22000000,21000000,23000000,24000000,25000000,4000000,500000,1000000,10,1,1,0,0,0,0,0,7,0,1,1,0,0,0,0,0,7,60,10000000,12000000,11000000,13000000,14000000,15000000,4000000,500000,1000000,60,10000000,12000000,11000000,13000000,14000000,15000000,4000000,500000,1000000);
CREATE TABLE outages (
  sender INTEGER NOT NULL REFERENCES senders,
  start INTEGER NOT NULL,
  seen_until INTEGER NOT NULL, -- its end if it ended, or else its latest probe
  ended INTEGER NOT NULL, -- 1 if the site was seen to come up
  open INTEGER NOT NULL, -- 1 until it ends or measuring is known to have stopped
  PRIMARY KEY (sender, start)
) WITHOUT ROWID;
INSERT INTO outages VALUES(1,1797638410000000000,1797638420000000000,1,0);
CREATE TABLE events (
  id INTEGER PRIMARY KEY,
  at INTEGER NOT NULL,
  sender INTEGER NOT NULL REFERENCES senders,
  kind TEXT NOT NULL, -- such as 'down' or 'marks_changed'
  detail TEXT NOT NULL
);
INSERT INTO events VALUES(1,1797638410000000000,1,'down','');
INSERT INTO events VALUES(2,1797638420000000000,1,'up','');
CREATE INDEX outages_by_end ON outages (seen_until);
CREATE INDEX open_outages ON outages (sender) WHERE open;
CREATE INDEX events_by_time ON events (at);
COMMIT;
