/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Adds the simulated NIC to the rig, with the control lcore's part in following its clock. A test
 * sets up `nic` and `sim`, and then calls sim_start().
 */
#pragma once

#include <criterion/criterion.h>

#include "control/clock/follower.h"
#include "nic.h"
#include "support/rig.h"

/* The errors that hardware timestamps must stay within. */
#define HARDWARE_NS 100

struct simulation {
	/* A test may set these before sim_start(). */
	struct port_profile profile;
	struct port_options options;
	bool shared;

	struct rig rig;
	struct follower follower;
	int64_t next_update_ns;
	uint32_t sequence;
	struct cause cause;
	FILE *log;
};

extern struct simulation sim;

/** What left the port. Times are true ones, whatever form the packet had them in. */
struct departure_seen {
	int64_t wire_ns;
	int64_t t2_ns;
	int64_t t3_ns;
	uint8_t payload[128];
};

/** A NIC with every ability and 100 ppm of drift. For a suite's .init and .fini. */
void sim_prepare(void);
void sim_finish(void);

/** Sets sim.profile to the one that is shipped for a driver, such as net_ice. */
void sim_use_profile(const char *driver);

/** Starts the port and runs until a read clock is mapped. On failure sim.cause says why. */
int sim_start(void);

/** Renews the timebase and the port's map now. sim_run() does that every 10 ms. */
void sim_update(void);

/** Lets time pass, with the worker polling every step_ns and the control lcore doing its part. */
void sim_run(int64_t ns, int64_t step_ns);

/** Puts a UDP payload for a port on the wire now. */
void sim_arrive(const uint8_t *payload, size_t length, uint16_t dst_port);

/** The same for a STAMP request with TLVs given in hexadecimal. Returns the time. */
int64_t sim_request(const char *tlvs, bool ptp);

/** The next packet that left, with a correct checksum. */
struct departure_seen sim_take(void);

/** A request and its reply. *t2_error_ns is how much later T2 is than the truth. */
struct departure_seen sim_exchange(const char *tlvs, int64_t *t2_error_ns);

/** The true time that a timestamp in a packet stands for, from RFC 5905 or IEEE 1588. */
int64_t sim_true_ns(const uint8_t *timestamp, bool ptp);

/** A field of the port's part of `show clock`. */
int64_t sim_number(const char *name);
bool sim_shows(const char *name, const char *word);

/**
 * Between these two calls the product's log goes to sim.log. It is standard error, which Criterion
 * and the sanitizers need at other times.
 */
int sim_divert_log(void);
void sim_restore_log(int saved);

/** How many lines of the log have this text. */
unsigned int sim_logged(const char *text);

#define TIMESTAMP_INFO_TLV "80030004 00000000"
#define FOLLOW_UP_TLV "80070010 00000000 0000000000000000 00000000"

/* In a reply whose first TLV is one of those. */
#define METHOD_IN 49
#define METHOD_OUT 51
#define FOLLOW_UP_SEQUENCE 48
#define FOLLOW_UP_TIME 52
#define FOLLOW_UP_METHOD 60

/* RFC 8972, table 9. */
#define HW_ASSIST 1
#define SW_LOCAL 2
