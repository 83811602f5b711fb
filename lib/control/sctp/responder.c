/* SPDX-License-Identifier: BSD-3-Clause */
/* Gives each worker an SCTP responder, keeps the kernel from answering, and shows the results. */
#include <inttypes.h>
#include <unistd.h>

#include "base/log.h"
#include "control/host/host.h"
#include "control/observe/exposition.h"
#include "control/observe/page.h"
#include "control/observe/telemetry.h"
#include "control/policy/listeners.h"
#include "dataplane/sctp/service.h"
#include "shell/render.h"

/* A worker lists at most this many associations between two bursts. */
#define LIST_SPAN 32

/* A page's cursor has the worker's index above this bit, and the responder's own cursor below. */
#define CURSOR_WORKER_SHIFT 24

struct sctp_settings {
	uint16_t udp_port; /* 0 turns encapsulation off */
};

struct sctp {
	unsigned int workers_served;
	struct sctp_service *services[RTE_MAX_LCORE]; /* by worker, once something has listened */
	int raw_sockets[MAX_PORTS][2];                /* for each family, or 0 */
};

extern const struct feature feature_sctp;

static struct sctp *
state_of(const struct control *control)
{
	return control_state(control, &feature_sctp);
}

struct totals {
	const struct sctp *sctp;
	struct sctp_counters counters;
	uint64_t drops[SCTP_SERVICE_DROP_COUNT];
	uint32_t active;
};

struct listing {
	const struct sctp_service *service;
	uint32_t cursor;
	size_t span;
	size_t count;
	int64_t now_ns;
	struct sctp_assoc_info found[LIST_SPAN];
};

static bool
is_listening(const struct config *config)
{
	const struct listener *listener;

	TABLE_FOREACH(listener, &config->rules.tables[RULES_LISTENERS])
		if (listener->protocol == IPPROTO_SCTP)
			return true;
	return false;
}

/* Adds a listener for SCTP in UDP (RFC 6951) whenever there is one for SCTP. */
static int
finish(struct control *control, struct config *draft, struct cause *cause)
{
	const struct sctp_settings *settings = config_settings(draft, &feature_sctp);
	const struct listener encapsulated = {settings->udp_port, IPPROTO_UDP, LISTENER_SERVICE,
					      .implied = true, .name = "SCTP in UDP"};
	struct table *listeners = &draft->rules.tables[RULES_LISTENERS];

	(void)control;
	for (size_t i = listeners->count; i-- > 0;) {
		const struct listener old = *(const struct listener *)table_at(listeners, i);

		if (!old.implied || strcmp(old.name, encapsulated.name) != 0)
			continue;
		/* An untouched table tells the other features that they have nothing to do. */
		if (old.port == encapsulated.port && is_listening(draft))
			return 0;
		table_remove(listeners, &old);
	}
	if (encapsulated.port == 0 || !is_listening(draft))
		return 0;
	if (table_find(listeners, &encapsulated) != NULL)
		return cause_set(
			cause, EADDRINUSE,
			"UDP port %u cannot carry both test packets and SCTP; choose another with 'set sctp-udp-port'",
			encapsulated.port);
	return table_put(listeners, &encapsulated, cause);
}

static int
acquire(struct control *control, const struct config *draft, struct cause *cause)
{
	struct dataplane *dataplane = &control->dataplane;
	struct sctp *sctp = state_of(control);

	for (; sctp->workers_served < dataplane->worker_count && is_listening(draft);
	     sctp->workers_served++) {
		task_step_aside();

		struct sctp_service *service = sctp_service_create(
			dataplane->workers[sctp->workers_served], dataplane->worker_count > 1);

		task_step_in();
		if (service == NULL)
			return out_of_memory(cause);
		if (dataplane_call(dataplane, sctp->workers_served, services_add, service, cause) <
		    0) {
			service->base.destroy(&service->base);
			return -ETIMEDOUT;
		}
		sctp->services[sctp->workers_served] = service;
	}
	return 0;
}

/* A raw socket on an --iface port stops the kernel's "protocol unreachable". */
static void
hold_protocol(struct control *control, bool wanted)
{
	for (uint16_t port = 0; port < control->dataplane.port_count; port++) {
		for (int v6 = 0; v6 < 2 && control->dataplane.ports[port].setup.shared; v6++) {
			int *fd = &state_of(control)->raw_sockets[port][v6];

			if (wanted && *fd <= 0) {
				*fd = host_discard(host_socket(host_find(control, port, 0),
							       v6 ? AF_INET6 : AF_INET, SOCK_RAW,
							       IPPROTO_SCTP));
				if (*fd < 0 && *fd != -EAFNOSUPPORT)
					log_warning(
						"the kernel may answer SCTP on port %u with ICMP: %s",
						port, strerror(-*fd));
			} else if (!wanted && *fd > 0) {
				close(*fd);
				*fd = 0;
			}
		}
	}
}

static void
settle(struct control *control)
{
	hold_protocol(control, is_listening(control->config));
}

static void
stop(struct control *control)
{
	hold_protocol(control, false);
}

static void
add_worker(struct worker *worker, void *argument)
{
	struct totals *totals = argument;
	const struct sctp_service *service = totals->sctp->services[worker->index];

	if (service == NULL)
		return;
	for (size_t i = 0; i < SCTP_COUNTERS; i++)
		totals->counters.count[i] += sctp_responder_counters(service->responder)->count[i];
	counters_add(sctp_service_drop_counters, totals->drops, service->drops);
	totals->active += sctp_responder_active(service->responder);
}

static int
run_show(struct invocation *call)
{
	struct totals totals = {.sctp = state_of(call->control)};

	if (dataplane_call_all(&call->control->dataplane, add_worker, &totals, call->cause) < 0)
		return -ETIMEDOUT;
	call->data = json_pack("{si}", "associations", totals.active);
	json_object_update_new(call->data, sctp_counters_json(&totals.counters));
	json_put_counters(json_get(call->data, "dropped"), sctp_service_drop_counters,
			  totals.drops);
	render_fields(call->data, call->out);
	return 0;
}

static void
list_some(struct worker *worker, void *argument)
{
	struct listing *listing = argument;
	const struct sctp_service *service = listing->service;

	listing->now_ns = worker->arrival.now_ns;
	if (service != NULL && sctp_responder_active(service->responder) > 0 &&
	    listing->cursor < SCTP_ASSOCIATIONS)
		listing->count = sctp_responder_list(service->responder, &listing->cursor,
						     listing->found, listing->span);
	else
		listing->cursor = 0;
}

static int
run_show_associations(struct invocation *call)
{
	const struct page *page = call->values;
	struct dataplane *dataplane = &call->control->dataplane;
	uint32_t worker = MIN(page->from, UINT32_MAX) >> CURSOR_WORKER_SHIFT;
	uint32_t cursor = page->from & ((1 << CURSOR_WORKER_SHIFT) - 1);
	const size_t limit = page->limit;
	json_t *rows = json_array();

	call->data = json_pack("{so}", "associations", rows);
	while (worker < dataplane->worker_count && json_array_size(rows) < limit) {
		struct listing listing = {.service = state_of(call->control)->services[worker],
					  .cursor = cursor,
					  .span = MIN(LIST_SPAN, limit - json_array_size(rows))};

		if (dataplane_call(dataplane, worker, list_some, &listing, call->cause) < 0)
			return -ETIMEDOUT;
		for (size_t i = 0; i < listing.count; i++) {
			json_t *row = sctp_assoc_info_json(&listing.found[i], listing.now_ns);

			json_put_int(row, "ce_marks",
				     listing.found[i].stats.packets_received[ECN_CE]);
			json_array_append_new(rows, row);
		}
		cursor = listing.cursor;
		worker += cursor == 0;
		task_pause();
	}
	render_table(
		rows,
		"remote remote_port local_port state ecn_negotiated bytes_received ce_marks echoes_sent cwrs_received",
		call->out);
	if (worker < dataplane->worker_count) {
		json_put_int(call->data, "next", worker << CURSOR_WORKER_SHIFT | cursor);
		fprintf(call->out, "There may be more: show sctp associations from %" PRIu32 "\n",
			worker << CURSOR_WORKER_SHIFT | cursor);
	}
	return 0;
}

static void
clear_worker(struct worker *worker, void *argument)
{
	struct sctp_service *service = ((struct sctp *)argument)->services[worker->index];

	if (service == NULL)
		return;
	*sctp_responder_counters(service->responder) = (struct sctp_counters){0};
	memset(service->drops, 0, sizeof(service->drops));
}

static void
clear_stats(struct control *control)
{
	struct cause ignored;

	dataplane_call_all(&control->dataplane, clear_worker, state_of(control), &ignored);
}

static int
metrics(struct control *control, struct exposition *page, struct cause *cause)
{
	struct totals totals = {.sctp = state_of(control)};

	if (dataplane_call_all(&control->dataplane, add_worker, &totals, cause) < 0)
		return -ETIMEDOUT;
	expose_level(page, "sctp_associations", "SCTP associations", totals.active);
	expose_counter(page, "sctp_events",
		       "packets, associations and marks of the SCTP responder");
	expose_counters(page, "event", sctp_event_counters, totals.counters.count);
	expose_counter(page, "sctp_dropped", "packets that the SCTP responder dropped");
	expose_counters(page, "reason", sctp_drop_counters, totals.counters.count);
	expose_counters(page, "reason", sctp_service_drop_counters, totals.drops);
	return 0;
}

static const struct param set_options[] = {
	{"sctp-udp-port", &param_quantity, PARAM_FIELD(struct sctp_settings, udp_port),
	 "for SCTP in UDP (RFC 6951), or 0 for none", .greatest = UINT16_MAX, .preset = "9899"},
	{0},
};

static const struct counter_group counters[] = {
	{"show sctp", sctp_event_counters},
	{"show sctp, under dropped: by the protocol", sctp_drop_counters},
	{"show sctp, under dropped: by the reflector", sctp_service_drop_counters},
	{0},
};

static const struct endpoint telemetry[] = {
	{"/stamp/sctp", "show sctp", .help = "The SCTP responder's counters. No parameters"},
	{"/stamp/sctp/associations", ENDPOINT_PAGES("show sctp associations", "20"),
	 .help = "Associations and the next cursor. Parameter: cursor"},
	{0},
};

static const struct listener native = {
	.protocol = IPPROTO_SCTP, .kind = LISTENER_SERVICE, .name = "sctp-ecn"};

static const struct command commands[] = {
	{LISTEN_ADD("sctp-ecn", "Be an SCTP responder with ECN"), .run = listen_add,
	 .data = &native},
	{LISTEN_DEL("sctp-ecn", "Stop answering SCTP there"), .data = &native},
	{"show sctp", "Show the SCTP responder's counters", .run = run_show},
	{"show sctp associations", "List associations and their ECN counts",
	 .run = run_show_associations, .options = {page_options}},
	{0},
};

const struct feature feature_sctp = {
	.commands = commands,
	.settings_size = sizeof(struct sctp_settings),
	.set_options = set_options,
	.state_size = sizeof(struct sctp),
	.stop = stop,
	.finish = finish,
	.acquire = acquire,
	.settle = settle,
	.counters = counters,
	.telemetry = telemetry,
	.metrics = metrics,
	.clear_stats = clear_stats,
};
