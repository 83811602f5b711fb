/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/observe/sessions.h"

#include <inttypes.h>

#include "control/observe/page.h"
#include "control/observe/telemetry.h"
#include "shell/render.h"
#include "wire/marks.h"

#define NUMBER_MASK ((UINT32_C(1) << SESSION_ID_SHIFT) - 1)

struct batch {
	uint64_t cursor;
	struct session_copy *copies;
	int count;
};

static void
copy_batch(struct worker *worker, void *argument)
{
	const struct session_table *table = &worker->sessions;
	struct batch *batch = argument;

	for (int visits = 0; visits < 16 * SESSION_BATCH && batch->count < SESSION_BATCH;
	     visits++, batch->cursor++) {
		if ((batch->cursor & NUMBER_MASK) >= table->ever_used || table->active == 0) {
			batch->cursor = (batch->cursor | NUMBER_MASK) + 1;
			return;
		}

		struct session_ref session = session_table_at(table, batch->cursor & NUMBER_MASK);

		if (session.hot->link != 0)
			batch->copies[batch->count++] = (struct session_copy){
				*session.hot, *session.extra, batch->cursor,
				session_idle_ns(session, worker->arrival.now_ns)};
	}
}

int
observe_sessions(struct control *control, uint64_t *cursor, struct session_copy *copies,
		 struct cause *cause)
{
	struct batch batch = {*cursor, copies, 0};

	while (batch.count == 0 &&
	       batch.cursor >> SESSION_ID_SHIFT < control->dataplane.worker_count) {
		if (dataplane_call(&control->dataplane, batch.cursor >> SESSION_ID_SHIFT,
				   copy_batch, &batch, cause) < 0)
			return -ETIMEDOUT;
		task_pause();
	}
	*cursor = batch.cursor;
	return batch.count;
}

static void
describe_marks(const struct session_extra *extra, json_t *session)
{
	json_t *dscps = json_array(), *ecns = json_array();

	for (int dscp = 0; dscp < DSCP_COUNT; dscp++)
		if (extra->dscp_seen >> dscp & 1)
			json_array_append_new(dscps, json_integer(dscp));
	for (int ecn = 0; ecn < ECN_COUNT; ecn++)
		if (extra->ecn_seen >> ecn & 1)
			json_array_append_new(ecns, json_string(ecn_name(ecn)));
	json_object_update_new(session, json_pack("{so so sI}", "dscp_seen", dscps, "ecn_seen",
						  ecns, "ce_marks", (json_int_t)extra->ce_marks));
}

json_t *
observe_session_json(struct session_copy *copy)
{
	const struct session_ref ref = {&copy->hot, &copy->extra};
	const struct session_extra *extra = &copy->extra;
	const struct session *hot = &copy->hot;
	json_t *session = json_pack(
		"{sI ss si ss si si si ss sb sb sb}", "id", (json_int_t)copy->id, "sender",
		ip_format((struct ip_addr[]){session_address(ref, 0)}).text, "sender_port",
		session_port(hot, 0), "reflector",
		ip_format((struct ip_addr[]){session_address(ref, 1)}).text, "reflector_port",
		session_port(hot, 1), "ssid",
		session_link_kind(hot->link) == SESSION_KIND_NEGOTIATED ? 0 : be16toh(hot->ssid),
		"port", session_link_port(hot->link), "vlan",
		vlan_format(session_link_vlan(hot->link)).text, "negotiated",
		session_link_kind(hot->link) == SESSION_KIND_NEGOTIATED, "stateful",
		!(hot->mode & SESSION_STATELESS), "authenticated",
		hot->mode & SESSION_AUTHENTICATED);
	const struct {
		const char *name;
		json_int_t value;
	} counts[] = {
		{"packets", session_packets(ref)},
		{"bytes", hot->bytes},
		{"replies", hot->replies},
		{"lost", extra->lost},
		{"reordered", extra->reordered},
		{"duplicates", extra->duplicates},
		{"dropped", extra->dropped},
		{"waiting", extra->held},
		{"idle_ms", copy->idle_ns / NS_PER_MS},
	};

	for (size_t i = 0; i < ARRAY_SIZE(counts); i++)
		json_put_int(session, counts[i].name, counts[i].value);
	describe_marks(extra, session);
	if (extra->has_one_way)
		json_put(session, "one_way_delay_ns",
			 json_pack("{sI sI sI}", "last",
				   (json_int_t)extra->one_way_ns[ONE_WAY_LAST], "min",
				   (json_int_t)extra->one_way_ns[ONE_WAY_MIN], "max",
				   (json_int_t)extra->one_way_ns[ONE_WAY_MAX]));
	return session;
}

/* Returns a copy for people, who know a DSCP by its name. */
static json_t *
with_dscp_names(json_t *session)
{
	json_t *copy = json_copy(session), *names = json_array();
	const json_t *dscp;
	size_t i;

	json_array_foreach(json_get(session, "dscp_seen"), i, dscp)
		json_array_append_new(
			names, json_string(mark_label(MARK_DSCP, json_integer_value(dscp)).text));
	json_put(copy, "dscp_seen", names);
	return copy;
}

static void
print_sessions(const json_t *sessions, FILE *out)
{
	json_t *rows = json_array(), *session;
	size_t i;

	json_array_foreach(sessions, i, session)
		json_array_append_new(rows, with_dscp_names(session));
	render_table(
		rows,
		"id sender sender_port reflector reflector_port ssid packets lost reordered dropped ce_marks dscp_seen ecn_seen",
		out);
	json_decref(rows);
}

static int
run_show_sessions(struct invocation *call)
{
	const struct page *page = call->values;
	struct session_copy copies[SESSION_BATCH];
	uint64_t cursor = page->from;
	json_t *rows = json_array();
	const struct session_copy *next = NULL;
	int count = 0;

	call->data = json_pack("{so}", "sessions", rows);
	while (next == NULL &&
	       (count = observe_sessions(call->control, &cursor, copies, call->cause)) > 0) {
		for (int i = 0; i < count && next == NULL; i++) {
			if (json_array_size(rows) == page->limit)
				next = &copies[i];
			else
				json_array_append_new(rows, observe_session_json(&copies[i]));
		}
	}
	if (count < 0)
		return count;
	print_sessions(rows, call->out);
	if (next != NULL) {
		json_put_int(call->data, "next", next->id);
		fprintf(call->out, "There are more: show sessions from %" PRIu64 "\n", next->id);
	}
	return 0;
}

static int
run_show_session(struct invocation *call)
{
	uint64_t id = *(const uint64_t *)call->values, cursor = id;
	struct session_copy copies[SESSION_BATCH];
	int count = observe_sessions(call->control, &cursor, copies, call->cause);

	if (count < 0)
		return count;
	if (count == 0 || copies[0].id != id)
		return cause_set(call->cause, ENOENT, "there is no session %" PRIu64, id);
	call->data = observe_session_json(&copies[0]);

	json_t *shown = with_dscp_names(call->data);

	render_fields(shown, call->out);
	json_decref(shown);
	return 0;
}

static const struct param id_params[] = {
	{"ID", &param_quantity, 0, sizeof(uint64_t), "from 'show sessions'",
	 .greatest = UINT32_MAX},
	{0},
};

static const struct endpoint telemetry[] = {
	{"/stamp/sessions", ENDPOINT_PAGES("show sessions", TELEMETRY_IDS_PER_PAGE),
	 "Session IDs and the next cursor. Parameter: cursor", .ids_only = true},
	{"/stamp/session", .prefix = "show session", .help = "One session. Parameter: ID"},
	{0},
};

static const struct command commands[] = {
	{"show sessions", "List the active sessions", .run = run_show_sessions,
	 .options = {page_options}},
	{"show session ID", "Show all of one session", .run = run_show_session,
	 .params = id_params},
	{0},
};

const struct feature feature_sessions = {.commands = commands, .telemetry = telemetry};
