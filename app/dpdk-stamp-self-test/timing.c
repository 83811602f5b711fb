/* SPDX-License-Identifier: BSD-3-Clause */
#include "timing.h"

#include <string.h>

#include "base/log.h"
#include "corrections.h"

/* The Follow-Up Telemetry TLV makes a reflector ask for IEEE 1588 transmit timestamps. */
#define PROBE "interval 1ms follow-up"

/* A clock that cannot be read is learned from the packets of 80 ms. */
#define WARM_UP_NS (250 * NS_PER_MS)

/* The time runs from the first reply, so that a stall at the start cannot leave nothing to measure.
 */
static int
probe_for(const struct link *link, unsigned int from, int64_t wait_ns, int64_t duration_ns,
	  json_t **results, struct cause *cause)
{
	int rc = link_start_sender(link, from, 0, PROBE, cause);

	rc = rc ?: link_await_answer(link, 0, wait_ns, cause);
	rc = rc ?: instance_pause(link->instance, duration_ns, cause);
	rc = rc ?: link_stop_sender(link, 0, cause);
	return rc ?: link_collect_sender(link, 0, results, cause);
}

static json_t *
port_clock(const json_t *clock, unsigned int port)
{
	char name[sizeof("port_4294967295")];

	snprintf(name, sizeof(name), "port_%u", port);
	return json_get(clock, name);
}

/* The user's own corrections would be measured too, and the new ones replace them. */
static int
prepare(const struct link *link, const struct options *options, struct cause *cause)
{
	json_t *ignored = NULL;
	int rc = 0;

	for (unsigned int port = 0; port < link->port_count && rc == 0; port++)
		rc = instance_ask(link->instance, NULL, cause, "port %u ingress-latency 0", port)
			     ?: instance_ask(link->instance, NULL, cause,
					     "port %u egress-latency 0", port);
	rc = rc
		     ?: probe_for(link, 0, options->wait_ns, MIN(options->duration_ns, WARM_UP_NS),
				  &ignored, cause);
	json_decref(ignored);
	return rc;
}

static void
put_corrections(json_t *direction, json_t *sending, json_t *receiving, int64_t cable_ns)
{
	const json_t *least = json_get(json_get(direction, "delay_ns"), "min");
	const struct corrections found =
		corrections_find(json_get(sending, "timestamps"), json_get(receiving, "timestamps"),
				 json_integer_value(least), cable_ns);

	if (least == NULL || !found.known)
		return;
	json_put_int(sending, "egress_latency_ns", found.egress_ns);
	json_put_int(receiving, "ingress_latency_ns", found.ingress_ns);
	json_put(direction, "split_assumed", json_boolean(found.split_assumed));
}

/*
 * Measures from one end to the other by the replies, since their T3 is what a reflector's users
 * get. Both ports are timed by one system clock, so a one-way delay is exact.
 */
static int
measure_direction(const struct link *link, unsigned int from, const struct options *options,
		  json_t *directions, struct cause *cause)
{
	const unsigned int sending = link->ends[from].port, receiving = link->ends[!from].port;
	json_t *results = NULL;

	log_info("timing packets from port %u to port %u", sending, receiving);

	const int rc =
		probe_for(link, !from, options->wait_ns, options->duration_ns, &results, cause);
	const json_t *follow_up = json_get(json_get(results, "tlvs"), "follow_up");
	const bool by_nic = strcmp(json_get_text(follow_up, "method"), "hardware") == 0;

	if (rc == 0)
		json_array_append_new(
			directions,
			json_pack("{si si sO sO sO sO? sO sn}", "from", sending, "to", receiving,
				  "sent", json_get(results, "sent"), "received",
				  json_get(results, "received"), "delay_ns",
				  json_get(json_get(results, "reverse"), "delay_ns"),
				  "follow_up_lag_ns",
				  by_nic ? json_get(follow_up, "mean_lag_ns") : NULL, "notes",
				  json_get(results, "notes"), "split_assumed"));
	json_decref(results);
	return rc;
}

int
timing_measure(const struct link *link, const struct options *options, json_t *report,
	       struct cause *cause)
{
	json_t *ports = json_get(report, "ports"), *directions = json_get(report, "directions");
	json_t *clock = NULL, *each;
	int rc = prepare(link, options, cause);
	size_t i;

	for (unsigned int from = 0; from < link->port_count && rc == 0; from++)
		rc = measure_direction(link, from, options, directions, cause);
	rc = rc ?: instance_ask(link->instance, &clock, cause, "show clock");
	if (rc < 0)
		return rc;
	json_array_foreach(ports, i, each)
		json_object_set(each, "timestamps", port_clock(clock, i));
	json_array_foreach(directions, i, each)
		put_corrections(each, json_array_get(ports, json_get_int(each, "from")),
				json_array_get(ports, json_get_int(each, "to")), options->cable_ns);
	json_decref(clock);
	return 0;
}
