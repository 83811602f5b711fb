/* SPDX-License-Identifier: BSD-3-Clause */
/* One simulated server and one client, and the steps that tests of both are made of. */
#pragma once

#include <criterion/criterion.h>
#include <errno.h>

#include "rig.h"
#include "support/hex.h"

static struct rig rig;
static struct link wire;
static struct twamp_controller controller;
static struct twamp_request request;
static struct cause cause;

#define assert_says(said, part) cr_assert_not_null(strstr((said).text, part), "%s", (said).text)
#define assert_reported(counter, part)                                                             \
	do {                                                                                       \
		cr_assert_gt(rig.service.counters[counter], 0);                                    \
		assert_says(rig.last_line, part);                                                  \
	} while (0)

static inline void
set_up(void)
{
	rig_init(&rig);
	request = (struct twamp_request){
		.sender = rig_address("192.0.2.1"),
		.receiver = rig_address("192.0.2.2"),
		.sender_port = 5000,
		.receiver_port = 862,
		.padding_length = 100,
		.timeout_ns = 2 * NS_PER_S,
	};
}

static inline void
hang_up(void)
{
	if (wire.responder != NULL)
		twamp_responder_destroy(wire.responder);
	wire.responder = NULL;
}

static inline void
tear_down(void)
{
	hang_up();
	assert(rig.reserved == 0 && rig.running == 0 && rig.service.peers == NULL);
	assert(bytes_are_zero((uint8_t *)&rig.service.usage, sizeof(rig.service.usage)));
}

static inline void
reconnect(void)
{
	hang_up();
	link_open(&wire, &rig, "192.0.2.1");
}

static inline int
log_in(uint32_t modes)
{
	reconnect();
	return link_log_in(&wire, &controller, modes, &cause);
}

/** These return the Accept value. */
static inline int
ask(void)
{
	twamp_controller_request(&controller, &request);
	link_converse(&wire, &controller, &cause);
	cr_assert_eq(controller.state, TWAMP_CONTROLLER_READY, "%s", cause.text);
	return controller.stream.message.accept_session.accept;
}

/** Overwrites part of the request, which must be in open mode. */
static inline int
ask_with(size_t offset, const char *hex)
{
	twamp_controller_request(&controller, &request);
	from_hex(controller.out.bytes + offset, hex);
	link_converse(&wire, &controller, &cause);
	return controller.stream.message.accept_session.accept;
}

static inline int
start(void)
{
	twamp_controller_start(&controller, &controller.grant.sid, 1);
	return link_converse(&wire, &controller, &cause);
}

static inline int
stop(void)
{
	twamp_controller_stop(&controller, &controller.grant.sid, 1);
	return link_converse(&wire, &controller, &cause);
}

static inline void
run_session(uint32_t modes)
{
	cr_assert(log_in(modes) == 0 && ask() == 0 && start() == 0, "%s", cause.text);
}

static inline bool
is_closed(void)
{
	return wire.responder->state == TWAMP_RESPONDER_CLOSED;
}
