/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The `top` command. Rates are the differences between two passes over the counters and sessions.
 * Passes run only while a client asks for them. Each is split into short slices, so that a million
 * sessions do not delay the rest of the loop.
 */
#include <math.h>
#include <rte_jhash.h>

#include "control/observe/port_status.h"
#include "control/observe/sessions.h"
#include "control/observe/stats.h"
#include "shell/render.h"

#define PASS_INTERVAL_NS NS_PER_S
#define SLICE_INTERVAL_NS (4 * NS_PER_MS)
#define SLICE_NS NS_PER_MS
#define LINGER_NS (5 * NS_PER_S)

#define MOST_ROWS 100

/* What the last pass found in one slot of a session table. */
struct sighting {
	uint64_t packets;
	uint64_t bytes;
	uint32_t identity;
	uint32_t pass;
};

struct busy_session {
	struct session_copy copy;
	uint64_t packets; /* since the last pass */
	uint64_t bytes;
};

struct sample {
	int64_t at_ns;
	struct totals totals;
	struct port_status ports[MAX_PORTS];
};

struct top {
	struct busy_session busiest[MOST_ROWS]; /* the busiest first */
	unsigned int busy_count;
	struct event *timer;
	int64_t asked_ns;
	uint32_t pass; /* from 1 */
	bool passing;
	uint64_t cursor;
	struct sample before, after;
	json_t *view; /* the latest result; NULL until two passes have ended */
	struct sighting *sightings;
};

extern const struct feature feature_top;

/* The feature's state is a pointer, which is NULL while no client is watching. */
static struct top **
state_of(const struct control *control)
{
	return control_state(control, &feature_top);
}

/* Every worker's table has the same size. */
static size_t
sessions_per_worker(const struct control *control)
{
	return control->dataplane.workers[0]->sessions.capacity + SESSION_SPARES;
}

/* Returns how much a counter has grown. One that fell was restarted, as by `clear stats`. */
static uint64_t
growth(uint64_t before, uint64_t after)
{
	return after >= before ? after - before : after;
}

static json_int_t
rate(const struct top *top, uint64_t count)
{
	return llround((double)count * NS_PER_S / (double)(top->after.at_ns - top->before.at_ns));
}

#define RATE(top, counter) rate(top, growth((top)->before.counter, (top)->after.counter))

static void
rank(struct top *top, const struct busy_session *session)
{
	unsigned int at = top->busy_count;

	while (at > 0 && top->busiest[at - 1].packets < session->packets)
		at--;
	if (at == MOST_ROWS)
		return;
	top->busy_count = MIN(top->busy_count + 1, MOST_ROWS);
	memmove(&top->busiest[at + 1], &top->busiest[at],
		(top->busy_count - 1 - at) * sizeof(*session));
	top->busiest[at] = *session;
}

static void
note_session(struct control *control, struct session_copy *copy)
{
	struct top *top = *state_of(control);
	const struct session *hot = &copy->hot;
	struct sighting *old =
		&top->sightings[(copy->id >> SESSION_ID_SHIFT) * sessions_per_worker(control) +
				copy->id % (1 << SESSION_ID_SHIFT)];
	const struct sighting now = {
		session_packets((struct session_ref){&copy->hot, &copy->extra}), hot->bytes,
		rte_jhash_3words(hot->addresses, hot->addresses >> 32, hot->ports,
				 hot->link + hot->ssid),
		top->pass};

	if (old->identity != now.identity || old->pass + 1 != now.pass)
		*old = (struct sighting){0};
	if (now.packets != old->packets)
		rank(top, &(struct busy_session){*copy, growth(old->packets, now.packets),
						 growth(old->bytes, now.bytes)});
	*old = now;
}

static json_t *
describe_drops(const struct top *top)
{
	json_t *rows = json_array();

	COUNTERS_FOREACH(drop, drop_counters)
		if (top->after.totals.counters.dropped[drop->id] > 0)
			json_array_append_new(
				rows,
				json_pack(
					"{ss sI sI}", "dropped", drop->name, "pps",
					RATE(top, totals.counters.dropped[drop->id]), "total",
					(json_int_t)top->after.totals.counters.dropped[drop->id]));
	return rows;
}

static json_t *
describe(struct top *top, uint16_t port_count)
{
	json_t *ports = json_array(), *sessions = json_array();

	for (uint16_t id = 0; id < port_count; id++)
		json_array_append_new(
			ports,
			json_pack("{si sI sI sI sI sI}", "port", id, "rx_pps",
				  RATE(top, ports[id].counts[PORT_RX_PACKETS]), "rx_bps",
				  RATE(top, ports[id].counts[PORT_RX_BYTES]) * CHAR_BIT, "tx_pps",
				  RATE(top, ports[id].counts[PORT_TX_PACKETS]), "tx_bps",
				  RATE(top, ports[id].counts[PORT_TX_BYTES]) * CHAR_BIT,
				  "missed_pps", RATE(top, ports[id].counts[PORT_RX_MISSED])));
	for (struct busy_session *busy = top->busiest; busy < top->busiest + top->busy_count;
	     busy++) {
		json_t *row = observe_session_json(&busy->copy);

		json_object_update_new(row, json_pack("{sI sI}", "pps", rate(top, busy->packets),
						      "bps", rate(top, busy->bytes) * CHAR_BIT));
		json_array_append_new(sessions, row);
	}
	return json_pack("{sI sI sI sI so so so}", "received_pps",
			 RATE(top, totals.counters.events[EVENT_RECEIVED]), "reflected_pps",
			 RATE(top, totals.counters.events[EVENT_REFLECTED]), "waiting",
			 (json_int_t)top->after.totals.waiting, "sessions",
			 (json_int_t)top->after.totals.sessions, "ports", ports, "drops",
			 describe_drops(top), "busiest", sessions);
}

static int
begin_pass(struct control *control, struct cause *cause)
{
	struct top *top = *state_of(control);

	top->before = top->after;
	top->after.at_ns = clock_read_ns(CLOCK_MONOTONIC);
	for (uint16_t id = 0; id < control->dataplane.port_count; id++)
		top->after.ports[id] = observe_port(control, id);
	top->pass++;
	top->passing = true;
	top->cursor = top->busy_count = 0;
	return observe_totals(control, &top->after.totals, cause);
}

static int
continue_pass(struct control *control, int64_t until_ns, struct cause *cause)
{
	struct top *top = *state_of(control);
	struct session_copy copies[SESSION_BATCH];
	int count;

	do {
		count = observe_sessions(control, &top->cursor, copies, cause);
		for (int i = 0; i < count; i++)
			note_session(control, &copies[i]);
	} while (count > 0 && clock_read_ns(CLOCK_MONOTONIC) < until_ns);
	top->passing = count > 0;
	if (count == 0 && top->pass > 1) {
		json_decref(top->view);
		top->view = describe(top, control->dataplane.port_count);
	}
	return MIN(count, 0);
}

static void
stop(struct control *control)
{
	struct top *top = *state_of(control);

	if (top == NULL)
		return;
	control_cancel(top->timer);
	json_decref(top->view);
	free(top->sightings);
	free(top);
	*state_of(control) = NULL;
}

static void
on_slice(evutil_socket_t fd, short what, void *argument)
{
	struct control *control = argument;
	const struct top *top = *state_of(control);
	const int64_t now_ns = clock_read_ns(CLOCK_MONOTONIC);
	struct cause ignored;
	int rc = 0;

	(void)fd;
	(void)what;
	if (!top->passing && (top->pass == 0 || now_ns - top->after.at_ns >= PASS_INTERVAL_NS))
		rc = begin_pass(control, &ignored);
	if (rc == 0 && top->passing)
		rc = continue_pass(control, now_ns + SLICE_NS, &ignored);
	if (rc < 0 || now_ns - top->asked_ns > LINGER_NS)
		stop(control);
}

static int
begin(struct control *control, struct cause *cause)
{
	struct top *top = aligned_alloc(alignof(struct top), sizeof(*top));

	if (top == NULL)
		return out_of_memory(cause);
	memset(top, 0, sizeof(*top));
	*state_of(control) = top;
	top->sightings =
		calloc((size_t)control->dataplane.worker_count * sessions_per_worker(control),
		       sizeof(*top->sightings));
	top->timer = control_every(control, SLICE_INTERVAL_NS, on_slice, control, cause);
	if (top->sightings != NULL && top->timer != NULL)
		return 0;
	stop(control);
	return out_of_memory(cause);
}

static void
render(json_t *view, FILE *out)
{
	json_t *totals = json_pack("[O]", view);

	render_table(totals, "received_pps reflected_pps waiting sessions", out);
	json_decref(totals);
	fputc('\n', out);
	render_table(json_object_get(view, "ports"), "port rx_pps rx_bps tx_pps tx_bps missed_pps",
		     out);
	fputc('\n', out);
	if (json_array_size(json_object_get(view, "drops")) > 0) {
		render_table(json_object_get(view, "drops"), "dropped pps total", out);
		fputc('\n', out);
	}
	render_table(json_object_get(view, "busiest"),
		     "id sender sender_port pps bps lost dropped ce_marks ecn_seen", out);
}

struct top_values {
	uint32_t limit;
};

static int
run_top(struct invocation *call)
{
	const uint32_t limit = ((const struct top_values *)call->values)->limit;
	struct control *control = call->control;

	if (*state_of(control) == NULL && begin(control, call->cause) < 0)
		return -ENOMEM;

	struct top *top = *state_of(control);

	top->asked_ns = clock_read_ns(CLOCK_MONOTONIC);
	if (top->view == NULL) {
		call->data = json_pack("{sb}", "measuring", true);
		fputs("Measuring...\n", call->out);
		return 0;
	}
	call->data = json_deep_copy(top->view);
	while (json_array_remove(json_object_get(call->data, "busiest"), limit) == 0)
		continue;
	render(call->data, call->out);
	return 0;
}

static const struct param options[] = {
	{"limit", &param_quantity, PARAM_FIELD(struct top_values, limit), "how many sessions",
	 .preset = "10", .least = 1, .greatest = MOST_ROWS},
	{0},
};

static const struct command commands[] = {
	{"top", "Watch rates, drops and the busiest sessions; q leaves", .run = run_top,
	 .options = {options}},
	{0},
};

const struct feature feature_top = {
	.commands = commands,
	.state_size = sizeof(struct top *),
	.stop = stop,
};
