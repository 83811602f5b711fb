/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/observe/metrics_page.h"

#include "control/observe/stats.h"

/* How `show clock` names a port. */
#define PORT_KEY "port_"

/* A family that shows one number of a command's data. */
struct figure {
	const char *field;
	const char *name;
	expose_family_fn *begin;
	const char *help;
	bool in_ns;
};

/* clang-format off */
static const struct figure port_figures[] = {
	{"rx_packets", "port_rx_packets", expose_counter, "frames received", false},
	{"rx_bytes", "port_rx_bytes", expose_counter, "octets received", false},
	{"rx_missed", "port_rx_missed", expose_counter, "frames lost before a worker saw them", false},
	{"rx_errors", "port_rx_errors", expose_counter, "frames received with errors", false},
	{"rx_nombuf", "port_rx_nombuf", expose_counter, "times that the driver found no mbuf", false},
	{"tx_packets", "port_tx_packets", expose_counter, "frames sent", false},
	{"tx_bytes", "port_tx_bytes", expose_counter, "octets sent", false},
	{"tx_errors", "port_tx_errors", expose_counter, "frames that could not be sent", false},
	{0},
};

static const struct figure clock_figures[] = {
	{"synchronised", "clock_synchronised", expose_gauge, "1 while the kernel calls the clock synchronised", false},
	{"error_ns", "clock_error_seconds", expose_gauge, "the Error Estimate in our packets", true},
	{"residual_ns", "clock_residual_seconds", expose_gauge, "how well the CPU's counter fits the clock", true},
	{"frequency_hz", "clock_frequency_hertz", expose_gauge, "the measured rate of the CPU's counter", false},
	{"tai_offset", "clock_tai_offset_seconds", expose_gauge, "how far TAI is ahead of UTC", false},
	{"steps", "clock_steps", expose_counter, "times that the system clock was set", false},
	{0},
};
/* clang-format on */

/* The data of a `show` command, or NULL and a cause. */
static json_t *
show(struct control *control, const char *command, struct cause *cause)
{
	struct invocation call = {.control = control, .cause = cause};

	call.out = fopencookie(NULL, "w", (cookie_io_functions_t){0});
	cause_write(cause, "out of memory");
	if (call.out == NULL)
		return NULL;
	if (control_execute(&call, command) < 0) {
		json_decref(call.data);
		call.data = NULL;
	}
	fclose(call.out);
	return call.data;
}

static void
expose_figure(struct exposition *page, const char *const *labels, const struct figure *figure,
	      const json_t *data)
{
	const json_t *value = json_object_get(data, figure->field);

	if (figure->in_ns)
		expose_value(page, labels, json_number_value(value) / NS_PER_S);
	else
		expose_count(page, labels,
			     json_is_boolean(value) ? json_is_true(value)
						    : json_integer_value(value));
}

static int
write_reflector(struct control *control, struct exposition *page, struct cause *cause)
{
	struct totals totals;

	if (observe_totals(control, &totals, cause) < 0)
		return -ETIMEDOUT;
	COUNTERS_FOREACH(counter, event_counters) {
		expose_counter(page, counter->name, counter->meaning);
		expose_count(page, NULL, totals.counters.events[counter->id]);
	}
	expose_counter(page, "dropped", "test packets that got no reply");
	COUNTERS_FOREACH(drop, drop_counters)
		expose_count(page, LABELS("reason", drop->name), totals.counters.dropped[drop->id]);
	expose_counter(page, "ecn_received",
		       "admitted test packets, by the ECN field that they arrived with");
	for (int ecn = 0; ecn < ECN_COUNT; ecn++)
		expose_count(page, LABELS("ecn", ecn_name(ecn)), totals.counters.ecn_received[ecn]);
	expose_gauge(page, "waiting", "replies that are waiting to leave");
	expose_count(page, NULL, totals.waiting);
	expose_gauge(page, "sessions_active", "sessions in the workers' tables");
	expose_count(page, NULL, totals.sessions);
	expose_gauge(page, "sessions_capacity", "sessions that the tables can hold");
	expose_count(page, NULL,
		     (uint64_t)control->config->globals.sessions * control->dataplane.worker_count);
	return 0;
}

static const char *
text_of(const json_t *object, const char *field)
{
	return json_string_value(json_object_get(object, field)) ?: "";
}

static int
write_ports(struct control *control, struct exposition *page, struct cause *cause)
{
	json_t *ports = show(control, "show ports", cause), *row;
	json_t *stats = ports != NULL ? show(control, "show port stats all", cause) : NULL;
	const int rc = stats != NULL ? 0 : -EIO;
	char numbers[MAX_PORTS][4];
	size_t id;

	for (id = 0; id < MAX_PORTS; id++)
		snprintf(numbers[id], sizeof(numbers[id]), "%zu", id);
	expose_gauge(page, "port_up", "1 while the link is up");
	json_array_foreach(json_object_get(ports, "ports"), id, row)
		expose_count(page,
			     LABELS("port", numbers[id], "name", text_of(row, "name"), "driver",
				    text_of(row, "driver")),
			     strcmp(text_of(row, "link"), "up") == 0);
	for (const struct figure *figure = port_figures; figure->name != NULL; figure++) {
		figure->begin(page, figure->name, figure->help);
		json_array_foreach(json_object_get(stats, "ports"), id, row)
			expose_figure(page, LABELS("port", numbers[id]), figure, row);
	}
	json_decref(ports);
	json_decref(stats);
	return rc;
}

static int
write_clock(struct control *control, struct exposition *page, struct cause *cause)
{
	json_t *clock = show(control, "show clock", cause);

	if (clock == NULL)
		return -EIO;
	for (const struct figure *figure = clock_figures; figure->name != NULL; figure++) {
		figure->begin(page, figure->name, figure->help);
		expose_figure(page, NULL, figure, clock);
	}
	expose_gauge(page, "port_hardware_timestamps",
		     "1 while the NIC takes the port's timestamps");
	for (uint16_t id = 0; id < control->dataplane.port_count; id++) {
		char key[sizeof(PORT_KEY "65535")];
		const char *number = key + strlen(PORT_KEY);

		snprintf(key, sizeof(key), PORT_KEY "%u", id);

		const json_t *port = json_object_get(clock, key);

		expose_count(page, LABELS("port", number, "direction", "receive"),
			     strcmp(text_of(port, "receive"), "hardware") == 0);
		expose_count(page, LABELS("port", number, "direction", "transmit"),
			     strcmp(text_of(port, "transmit"), "scheduled") == 0);
	}
	json_decref(clock);
	return 0;
}

/* Each number of an object becomes a sample, with its name as the label's value. */
static void
expose_by_name(struct exposition *page, const char *label, json_t *counts)
{
	const char *name;
	json_t *count;

	json_object_foreach(counts, name, count)
		if (json_is_integer(count))
			expose_count(page, LABELS(label, name), json_integer_value(count));
}

static void
take_gauge(struct exposition *page, const char *name, const char *help, json_t *data,
	   const char *field)
{
	expose_gauge(page, name, help);
	expose_count(page, NULL, json_integer_value(json_object_get(data, field)));
	json_object_del(data, field);
}

static int
write_twamp(struct control *control, struct exposition *page, struct cause *cause)
{
	json_t *twamp = show(control, "show twamp", cause);

	if (twamp == NULL)
		return -EIO;
	take_gauge(page, "twamp_connections", "TWAMP-Control connections", twamp, "connections");
	take_gauge(page, "twamp_sessions", "test sessions that they hold", twamp, "sessions");
	expose_counter(page, "twamp_events", "what the TWAMP server accepted, refused and ended");
	expose_by_name(page, "event", twamp);
	json_decref(twamp);
	return 0;
}

static int
write_sctp(struct control *control, struct exposition *page, struct cause *cause)
{
	json_t *sctp = show(control, "show sctp", cause);

	if (sctp == NULL)
		return -EIO;
	take_gauge(page, "sctp_associations", "SCTP associations", sctp, "associations");
	expose_counter(page, "sctp_events",
		       "packets, associations and marks of the SCTP responder");
	expose_by_name(page, "event", sctp);
	expose_counter(page, "sctp_dropped", "packets that the SCTP responder dropped");
	expose_by_name(page, "reason", json_object_get(sctp, "dropped"));
	json_decref(sctp);
	return 0;
}

int
metrics_page_write(struct control *control, FILE *out, struct cause *cause)
{
	static int (*const parts[])(struct control *, struct exposition *, struct cause *) = {
		write_reflector, write_ports, write_clock,
		write_twamp,     write_sctp,  metrics_write_senders,
	};
	struct exposition page = {.out = out};
	int rc = 0;

	expose_gauge(&page, "build_info", "the versions of dpdk-stamp and of DPDK");
	expose_count(&page, LABELS("version", STAMP_VERSION, "dpdk", rte_version()), 1);
	for (size_t i = 0; i < ARRAY_SIZE(parts) && rc == 0; i++)
		rc = parts[i](control, &page, cause);
	return rc;
}
