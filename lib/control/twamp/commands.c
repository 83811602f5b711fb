/* SPDX-License-Identifier: BSD-3-Clause */
/* TWAMP's commands, telemetry and metrics. */
#include <inttypes.h>

#include "control/observe/exposition.h"
#include "control/observe/page.h"
#include "control/observe/telemetry.h"
#include "control/policy/listeners.h"
#include "control/twamp/twamp.h"
#include "shell/render.h"
#include "twamp/param.h"

#define FIELD(member) PARAM_FIELD(struct twamp_config, member)
#define WAIT_RANGE .kind = QUANTITY_DURATION, .least = NS_PER_MS, .greatest = 604800 * NS_PER_S
#define LIMIT_RANGE .least = 1, .greatest = UINT16_MAX

struct light_values {
	struct listen_values listen;
	bool dscp_ecn;
};

static int
parse_port_range(const struct param *param, const char *text, void *field, struct cause *cause)
{
	const char *dash = strchrnul(text, '-');
	uint64_t first, last;
	char head[32];

	(void)param;
	snprintf(head, sizeof(head), "%.*s", (int)(dash - text), text);
	if (quantity_parse(QUANTITY_COUNT, head, 1, UINT16_MAX, &first, cause) < 0 ||
	    quantity_parse(QUANTITY_COUNT, *dash == '-' ? dash + 1 : head, first, UINT16_MAX, &last,
			   cause) < 0)
		return -EINVAL;
	*(struct port_range *)field = (struct port_range){first, last};
	return 0;
}

static void
print_port_range(const struct param *param, const void *field, FILE *out)
{
	const struct port_range *range = field;

	(void)param;
	fprintf(out, "%u-%u", range->first, range->last);
}

static const struct param_type port_range = {parse_port_range, print_port_range};

static const struct param options[] = {
	{"ports", &port_range, FIELD(ports),
	 .help = "the UDP ports for test packets, as FIRST-LAST"},
	{"modes", &param_twamp_modes, FIELD(server.modes),
	 "the modes and extensions to offer, or any", .greatest = TWAMP_MODES_ALL},
	{"connections", &param_quantity, FIELD(server.max_connections),
	 "control connections in all", LIMIT_RANGE},
	{"peer-connections", &param_quantity, FIELD(server.max_peer_connections),
	 "control connections from one address, or one IPv6 /64", LIMIT_RANGE},
	{"sessions", &param_quantity, FIELD(server.max_sessions), "test sessions in all",
	 LIMIT_RANGE},
	{"peer-sessions", &param_quantity, FIELD(server.max_peer_sessions),
	 "test sessions of one address, or one IPv6 /64", LIMIT_RANGE},
	{"key-count", &param_quantity, FIELD(server.kdf_count),
	 "rounds of key derivation, a power of 2", .least = 1024, .greatest = 1 << 20},
	{"setup-wait", &param_quantity, FIELD(server.setup_wait_ns),
	 "how long a client may take from the greeting to Server-Start", WAIT_RANGE},
	{"servwait", &param_quantity, FIELD(server.servwait_ns),
	 "how long an idle connection is kept", WAIT_RANGE},
	{"refwait", &param_quantity, FIELD(server.refwait_ns), "how long an idle session is kept",
	 WAIT_RANGE},
	{0},
};

static int
run_set(struct invocation *call)
{
	struct twamp_config *twamp = draft_settings(call->draft, &feature_twamp_state);

	params_merge(options, call->given[0], call->values, twamp);
	twamp->given |= call->given[0];
	return twamp_settings_check(&twamp->server, call->cause);
}

static void
print(const struct config *config, FILE *out)
{
	const struct twamp_config *twamp = twamp_config_of(config);

	if (twamp->given == 0)
		return;
	fputs("twamp set", out);
	params_print(options, twamp->given, twamp, out);
	fputc('\n', out);
}

static struct twamp_server_stats
read_stats(const struct control *control)
{
	const struct twamp_server *server = twamp_of(control)->server;

	return server != NULL ? twamp_server_stats(server) : (struct twamp_server_stats){0};
}

static int
metrics(struct control *control, struct exposition *page, struct cause *cause)
{
	const struct twamp_server_stats stats = read_stats(control);

	(void)cause;
	expose_level(page, "twamp_connections", "TWAMP-Control connections", stats.connections);
	expose_level(page, "twamp_sessions", "test sessions that they hold", stats.sessions);
	expose_counter(page, "twamp_events", "what the TWAMP server accepted, refused and ended");
	expose_counters(page, "event", twamp_counters, stats.counters);
	return 0;
}

static int
run_show(struct invocation *call)
{
	const struct twamp_server_stats stats = read_stats(call->control);

	call->data =
		json_pack("{si si}", "connections", stats.connections, "sessions", stats.sessions);
	json_put_counters(call->data, twamp_counters, stats.counters);
	render_fields(call->data, call->out);
	return 0;
}

static json_t *
list_connections(const struct control *control, uint64_t after, size_t limit)
{
	const struct twamp_server *server = twamp_of(control)->server;
	json_t *list = json_array();

	/* One connection may have hundreds of sessions, so they are fetched one at a time. */
	while (server != NULL && json_array_size(list) < limit) {
		json_t *one = twamp_server_list(server, after, 1);
		json_t *connection = json_incref(json_array_get(one, 0));

		json_decref(one);
		if (connection == NULL)
			break;
		json_array_append_new(list, connection);
		after = json_get_int(connection, "id");

		const struct host *host = host_by_serial(
			control, json_integer_value(json_object_get(connection, "tag")));

		json_object_del(connection, "tag");
		if (host != NULL)
			json_put_int(connection, "port", host->port);
		task_pause();
	}
	return list;
}

static void
render_connections(json_t *connections, FILE *out)
{
	json_t *sessions = json_array(), *connection, *session;
	size_t i, j;

	task_step_aside();
	render_table(connections, "id peer peer_port local state modes user", out);
	json_array_foreach(connections, i, connection) {
		json_array_foreach(json_object_get(connection, "sessions"), j, session) {
			json_t *row = json_copy(session);

			json_object_set(row, "connection", json_object_get(connection, "id"));
			json_array_append_new(sessions, row);
		}
	}
	fputc('\n', out);
	render_table(sessions, "connection sid state sender sender_port receiver_port dscp", out);
	json_decref(sessions);
	task_step_in();
}

static int
run_show_connections(struct invocation *call)
{
	const struct page *page = call->values;
	const size_t limit = page->limit;
	json_t *list =
		list_connections(call->control, page->from > 0 ? page->from - 1 : 0, limit + 1);
	json_t *next = json_object_get(json_array_get(list, limit), "id");

	call->data = json_pack("{so sO*}", "connections", list, "next", next);
	json_array_remove(list, limit);
	render_connections(list, call->out);
	if (next != NULL)
		fprintf(call->out,
			"There are more: show twamp connections from %" JSON_INTEGER_FORMAT "\n",
			json_integer_value(next));
	return 0;
}

static int
run_show_connection(struct invocation *call)
{
	uint64_t id = *(const uint64_t *)call->values;
	json_t *list = list_connections(call->control, id - 1, 1);

	if ((uint64_t)json_integer_value(json_object_get(json_array_get(list, 0), "id")) == id) {
		call->data = json_incref(json_array_get(list, 0));
		render_connections(list, call->out);
	}
	json_decref(list);
	return call->data != NULL
		       ? 0
		       : cause_set(call->cause, ENOENT, "there is no connection %" PRIu64, id);
}

static void
clear_stats(struct control *control)
{
	if (twamp_of(control)->server != NULL)
		twamp_server_clear_counters(twamp_of(control)->server);
}

static const struct param id_params[] = {
	{"ID", &param_quantity, 0, sizeof(uint64_t), "from 'show twamp connections'", .least = 1,
	 .greatest = INT64_MAX},
	{0},
};

static const struct listener light = {
	.protocol = IPPROTO_UDP, .kind = LISTENER_TWAMP_LIGHT, .name = "twamp-light"};
static const struct listener light_dscp_ecn = {.protocol = IPPROTO_UDP,
					       .kind = LISTENER_TWAMP_LIGHT_DSCP_ECN,
					       .name = "twamp-light dscp-ecn"};
static const struct listener server_port = {
	.protocol = IPPROTO_TCP, .kind = LISTENER_HOST, .name = "twamp-control"};

static const struct param light_options[] = {
	{"dscp-ecn", &param_flag, PARAM_FIELD(struct light_values, dscp_ecn),
	 .help = "return the received DSCP and ECN (RFC 7750)"},
	{0},
};

static int
run_listen_light(struct invocation *call)
{
	const struct light_values *values = call->values;

	return listen_add_like(call, values->dscp_ecn ? &light_dscp_ecn : &light);
}

static const struct counter_group counters[] = {{"show twamp", twamp_counters}, {0}};

static const struct endpoint telemetry[] = {
	{"/stamp/twamp", "show twamp", .help = "The TWAMP server's counters. No parameters"},
	{"/stamp/twamp/connections",
	 ENDPOINT_PAGES("show twamp connections", TELEMETRY_IDS_PER_PAGE),
	 "Connection IDs and the next cursor. Parameter: cursor", .ids_only = true},
	{"/stamp/twamp/connection", .prefix = "show twamp connection",
	 .help = "One connection and its sessions. Parameter: ID"},
	{0},
};

static const struct command commands[] = {
	{LISTEN_ADD("twamp-light", "Answer TWAMP Light"), .run = run_listen_light,
	 .options = {light_options}},
	{LISTEN_ADD("twamp-control", "Be a TWAMP Server, on TCP"), .run = listen_add,
	 .data = &server_port},
	{LISTEN_DEL("twamp-light", "Stop answering TWAMP Light there"), .options = {light_options},
	 .data = &light},
	{LISTEN_DEL("twamp-control", "Stop being a TWAMP Server there"), .data = &server_port},
	{"twamp set", "Change the TWAMP server's ports, modes and limits",
	 COMMAND_CONFIGURES | COMMAND_NEEDS_OPTION, run_set, .options = {options}},
	{"show twamp", "Show the TWAMP server's counters", .run = run_show},
	{"show twamp connections", "List control connections and their sessions",
	 .run = run_show_connections, .options = {page_options}},
	{"show twamp connection ID", "Show one of them", .run = run_show_connection,
	 .params = id_params},
	{0},
};

const struct feature feature_twamp = {
	.commands = commands,
	.print = print,
	.counters = counters,
	.telemetry = telemetry,
	.metrics = metrics,
	.clear_stats = clear_stats,
};
