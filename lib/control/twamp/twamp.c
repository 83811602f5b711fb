/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/twamp/twamp.h"

#include "control/core/commit.h"

/* This is the range that perfSONAR uses, which firewalls already know. */
#define FIRST_TEST_PORT 18760
#define LAST_TEST_PORT 19960

int
twamp_fill_rules(const struct control *control, struct config *draft, struct cause *cause)
{
	struct table *sessions = &draft->rules.tables[RULES_NEGOTIATED];

	table_clear(sessions);
	return table_copy(sessions, &twamp_of(control)->running) == 0 ? 0 : out_of_memory(cause);
}

static void
forget_flow(struct worker *worker, void *argument)
{
	const struct negotiated *ended = argument;
	const uint64_t flow = atomic_load(&ended->last_flow);
	struct session_key key =
		session_key_make(&ended->sender, &ended->receiver, flow & UINT16_MAX,
				 ended->receiver_port, ended->port, flow >> 16, ended->serial);

	key.link = session_link_as(key.link, SESSION_KIND_NEGOTIATED);
	session_table_forget(&worker->sessions, &key);
}

/*
 * Removes the ended sessions from the workers' tables. The workers must already have the new rules,
 * or the next test packet would create the session again.
 */
static void
forget_ended(struct control *control, const struct table *before)
{
	const struct table *running = &twamp_of(control)->running;
	const struct negotiated *session;
	struct cause ignored;
	size_t at = 0;

	TABLE_FOREACH(session, before) {
		/* The tables share their items and their order, so a search is seldom needed. */
		if (at == running->count || running->items[at] != session)
			at = table_lower_bound(running, session);
		if (at < running->count && running->items[at] == session)
			at++;
		else
			dataplane_call_all(&control->dataplane, forget_flow, (void *)session,
					   &ignored);
	}
}

int
twamp_publish(struct control *control, bool sessions_may_be_cached)
{
	struct twamp *twamp = twamp_of(control);
	struct cause ignored;

	twamp->stale = true;
	if (twamp->settling)
		return 0;

	struct config *draft = config_copy(control->config);
	struct table before;

	if (draft == NULL || twamp_fill_rules(control, draft, &ignored) < 0 ||
	    table_copy(&before, &control->config->rules.tables[RULES_NEGOTIATED]) < 0) {
		config_destroy(draft);
		return -ENOMEM;
	}
	if (sessions_may_be_cached)
		control_next_generation(control);

	int rc = control_publish_quietly(control, draft);

	if (rc == 0)
		forget_ended(control, &before);
	table_clear(&before);
	twamp->stale = rc < 0;
	return rc;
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

	(void)cause;
	twamp->running.type = rules_table_type(RULES_NEGOTIATED);
	twamp->reservation_type = *twamp->running.type;
	twamp->reservation_type.item_size = sizeof(struct reservation);
	twamp->reservations.type = &twamp->reservation_type;
	return 0;
}

static void
stop(struct control *control)
{
	table_clear(&twamp_of(control)->reservations);
	table_clear(&twamp_of(control)->running);
}

const struct feature feature_twamp_state = {
	.settings_size = sizeof(struct twamp_config),
	.set_defaults = set_defaults,
	.state_size = sizeof(struct twamp),
	.start = start,
	.stop = stop,
};
