/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/twamp/twamp.h"

#include "control/core/commit.h"

/* This is the range that perfSONAR uses, which firewalls already know. */
#define FIRST_TEST_PORT 18760
#define LAST_TEST_PORT 19960

/* A worker forgets this many sessions between two bursts. */
#define FORGET_BATCH 64

#define RETRY_US 100000

struct ended {
	size_t count;
	const struct negotiated *sessions[FORGET_BATCH];
};

static void
fill(struct control *control, struct rules *rules)
{
	const struct port_range range = twamp_config_of(control->config)->ports;
	const struct listener *listener;

	table_assign(&rules->tables[RULES_NEGOTIATED], &twamp_of(control)->running);
	TABLE_FOREACH(listener, &rules->tables[RULES_LISTENERS]) {
		if (listener->kind == LISTENER_HOST) {
			rules->first_test_port = range.first;
			rules->last_test_port = range.last;
			break;
		}
	}
}

static void
forget_flows(struct worker *worker, void *argument)
{
	const struct ended *batch = argument;

	for (size_t i = 0; i < batch->count; i++) {
		const struct negotiated *ended = batch->sessions[i];
		const uint64_t flow = atomic_load(&ended->last_flow);
		struct session_key key = session_key_make(&ended->sender, &ended->receiver,
							  flow & UINT16_MAX, ended->receiver_port,
							  ended->port, flow >> 16, ended->serial);

		key.link = session_link_as(key.link, SESSION_KIND_NEGOTIATED);
		session_table_forget(&worker->sessions, &key);
	}
}

/*
 * Removes the ended sessions from the workers' tables. The workers must already have the new rules,
 * or the next test packet would create the session again.
 */
static void
published(struct control *control)
{
	struct twamp *twamp = twamp_of(control);
	struct table_changes changes = {.before = &twamp->published, .after = &twamp->running};
	struct ended batch = {0};
	struct cause ignored;

	for (bool more = true; more;) {
		more = table_next_change(&changes);
		if (more && changes.old != NULL)
			batch.sessions[batch.count++] = changes.old;
		if (batch.count == FORGET_BATCH || (!more && batch.count > 0)) {
			dataplane_call_all(&control->dataplane, forget_flows, &batch, &ignored);
			batch.count = 0;
		}
	}
	table_assign(&twamp->published, &twamp->running);
	twamp->started = twamp->listened = false;
}

void
twamp_publish(struct control *control)
{
	struct twamp *twamp = twamp_of(control);

	if (table_is_same(&twamp->published, &twamp->running))
		return;
	if (twamp->listened)
		control_next_generation(control);
	if (control_publish(control) < 0)
		evtimer_add(twamp->publishing, &(struct timeval){.tv_usec = RETRY_US});
}

void
twamp_publish_soon(struct control *control)
{
	event_active(twamp_of(control)->publishing, EV_TIMEOUT, 0);
}

static void
on_publishing(evutil_socket_t fd, short what, void *control)
{
	(void)fd;
	(void)what;
	twamp_publish(control);
}

static void
set_defaults(void *settings)
{
	*(struct twamp_config *)settings = (struct twamp_config){
		.server = twamp_default_settings(), .ports = {FIRST_TEST_PORT, LAST_TEST_PORT}};
}

static int
start(struct control *control, struct cause *cause)
{
	struct twamp *twamp = twamp_of(control);

	twamp->running.type = rules_table_type(RULES_NEGOTIATED);
	twamp->reservation_type = *twamp->running.type;
	twamp->reservation_type.item_size = sizeof(struct reservation);
	twamp->reservations.type = &twamp->reservation_type;
	twamp->publishing = evtimer_new(control->loop, on_publishing, control);
	return twamp->publishing != NULL ? 0 : out_of_memory(cause);
}

static void
stop(struct control *control)
{
	table_clear(&twamp_of(control)->reservations);
	table_clear(&twamp_of(control)->running);
	table_clear(&twamp_of(control)->published);
	control_cancel(twamp_of(control)->publishing);
}

const struct feature feature_twamp_state = {
	.settings_size = sizeof(struct twamp_config),
	.set_defaults = set_defaults,
	.state_size = sizeof(struct twamp),
	.start = start,
	.stop = stop,
	.fill = fill,
	.published = published,
};
