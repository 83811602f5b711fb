/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/clock/follower.h"

#include "base/json.h"
#include "base/log.h"
#include "control/ports/link.h"
#include "control/ports/profile_file.h"
#include "wire/tlv.h"

/* The workers' clock can be this far off between two updates, when a 500 ppm slew starts. */
#define TOLERANCE_NS (5 * NS_PER_US)

/* Faults that are closer together than this are one episode, and one line in the log. */
#define RECOVERY_NS (10 * NS_PER_S)

/* Allow this long to learn a port's clock, which is enough even at one packet a second. */
#define LEARNING_NS (30 * NS_PER_S)

/* For each event that makes a port fall back to software, this is the reason in the log. */
static const char *const faults[TIMESTAMP_COUNTER_COUNT] = {
	[TIMESTAMPS_RX_ABSENT] = "packets arrive without a timestamp",
	[TIMESTAMPS_RX_STALE] = "receive timestamps are older than their packets can be",
	[TIMESTAMPS_RX_AHEAD] = "receive timestamps lie in the future",
	[TIMESTAMPS_RX_UNMAPPED] = "its clock has jumped or cannot be followed",
	[TIMESTAMPS_TX_UNSCHEDULED] = "its clock cannot be trusted to schedule packets",
	[TIMESTAMPS_TX_MISSED] = "transmit timestamps do not come",
};

void
follower_init(struct follower *follower, const struct port *port)
{
	const struct port_profile *profile = &port->setup.profile;

	*follower = (struct follower){
		.port = port,
		.clock = {.source = port->timestamps->source,
			  .tick_ns = profile->clock_tick_ns ?: 1,
			  .bits = profile->clock_bits ?: 64,
			  .read_error_ns = profile->clock_read_error_ns},
	};
	port_clock_refresh(&follower->clock, &(struct timebase){0}, 0);
}

void
follower_forget_clock(struct follower *follower)
{
	struct rte_ring *samples = follower->port->timestamps->samples;
	struct follower fresh;

	follower_init(&fresh, follower->port);
	fresh.clock.steps = fresh.clock.floor.restarts = follower->clock.steps;
	follower->clock = fresh.clock;
	follower->was_mapped = false;
	follower->started_ns = 0;
	if (samples != NULL)
		rte_ring_reset(samples);
	for (uint16_t queue = 0; queue < follower->port->timestamps->queue_count; queue++)
		follower->port->timestamps->queues[queue].best.ns = 0;
}

static int64_t
steady_now(const struct timekeeper *keeper)
{
	return keeper->source.ns(keeper->source.context, CLOCK_MONOTONIC);
}

static void
take_samples(struct follower *follower, const struct timekeeper *keeper)
{
	struct port_timestamps *timestamps = follower->port->timestamps;
	struct clock_sample sample;

	if (port_clock_is_read(timestamps->source)) {
		if (clock_bracket(&keeper->source, timestamps_read_clock, timestamps, &sample) == 0)
			port_clock_add(&follower->clock, sample);
		return;
	}
	for (unsigned int left = timestamps->samples != NULL ? rte_ring_count(timestamps->samples)
							     : 0;
	     left > 0 && rte_ring_dequeue_elem(timestamps->samples, &sample, sizeof(sample)) == 0;
	     left--)
		port_clock_add(&follower->clock, sample);
}

/*
 * Returns the error of a timestamp once it is mapped to system time. If a daemon sets the NIC's
 * clock, its true offset is unknown, so the measured residual is added, up to the greatest age of a
 * timestamp.
 */
static int64_t
mapping_error_ns(const struct follower *follower)
{
	const struct port_clock *clock = &follower->clock;
	const struct port_timestamps *timestamps = follower->port->timestamps;
	int64_t limit_ns = timestamps->max_latency_ns;

	/* A learned line lies wherever the packets that were held back the least put it. */
	if (clock->source == PORT_CLOCK_LEARN)
		return clock->error_ns + follower->port->setup.profile.rx_delay_ns;
	if (clock->source < PORT_CLOCK_TAI || timestamps->receive_method != TIMESTAMP_HW_ASSIST)
		return clock->error_ns;
	return clock->error_ns + llabs(MAX(MIN(clock->residual_ns, limit_ns), -limit_ns));
}

/* Returns the Error Estimate for a software T2, or 0 if the port holds no packet back. */
static uint16_t
delayed_estimate(const struct follower *follower, const struct timekeeper *keeper)
{
	const struct port *port = follower->port;
	const int64_t delay_ns = port->setup.profile.rx_delay_ns;
	const bool schedules = port->timestamps->transmit == TRANSMIT_TIMESTAMPS_SCHEDULED;

	if (delay_ns == 0)
		return 0;
	/* One estimate covers T3 too. */
	return timekeeper_error_estimate(keeper,
					 MAX(delay_ns, schedules ? mapping_error_ns(follower) : 0));
}

static void
note_fault(struct follower *follower, struct fallback *fallback, const char *fault, int64_t now_ns)
{
	fallback->last_fault_ns = now_ns;
	if (fallback->active)
		return;
	fallback->active = true;
	fallback->episodes++;
	log_warning("port %u falls back to software timestamps: %s; 'show clock' counts them",
		    follower->port->id, fault);
}

static void
note_success(const struct follower *follower, struct fallback *fallback, int64_t now_ns)
{
	if (!fallback->active || now_ns - fallback->last_fault_ns < RECOVERY_NS)
		return;
	fallback->active = false;
	log_info("port %u: its %s timestamps are sound again", follower->port->id,
		 fallback == &follower->receive ? "receive" : "transmit");
}

static bool
is_still_learning(struct follower *follower, int64_t now_ns)
{
	follower->started_ns = follower->started_ns ?: now_ns;
	return !follower->was_mapped && now_ns - follower->started_ns < LEARNING_NS &&
	       follower->clock.source == PORT_CLOCK_LEARN;
}

static void
watch_counters(struct follower *follower, int64_t now_ns)
{
	/*
	 * Go backwards through the counters, so that a direction's faults are seen before its
	 * successes.
	 */
	for (int i = TIMESTAMP_COUNTER_COUNT; i-- > 0;) {
		uint64_t count = timestamps_total(follower->port->timestamps, i);
		struct fallback *fallback =
			i < TIMESTAMPS_TX_SCHEDULED ? &follower->receive : &follower->transmit;

		if (count == follower->counters[i])
			continue;
		follower->counters[i] = count;
		if (i == TIMESTAMPS_RX_UNMAPPED && is_still_learning(follower, now_ns))
			continue;
		/* A packet that is late has left already, so nothing falls back. */
		if (i == TIMESTAMPS_TX_LATE)
			continue;
		if (faults[i] != NULL)
			note_fault(follower, fallback, faults[i], now_ns);
		else
			note_success(follower, fallback, now_ns);
	}
}

bool
follower_update(struct follower *follower, const struct timekeeper *keeper,
		const struct port_options *options, struct port_time *time)
{
	const bool in_use = timestamps_in_use(follower->port->timestamps);
	const uint32_t mbit = link_speed_mbit(follower->port);
	struct port_clock *clock = &follower->clock;

	if (in_use) {
		take_samples(follower, keeper);

		int64_t now_ns = steady_now(keeper);

		port_clock_refresh(clock, &keeper->timebase, now_ns);
		watch_counters(follower, now_ns);
		follower->was_mapped |= now_ns < clock->valid_until_ns;
	}
	follower->time = (struct port_time){
		.map = clock->map,
		.valid_until_ns = in_use ? clock->valid_until_ns : 0,
		.tolerance_ns = TOLERANCE_NS + 2 * clock->error_ns,
		.ingress_ns = options->ingress_latency_ns,
		.egress_ns = options->egress_latency_ns,
		.ps_per_byte = mbit != 0 ? howmany(CHAR_BIT * 1000000, mbit) : 0,
		.error_estimate = timekeeper_error_estimate(keeper, mapping_error_ns(follower)),
		.delayed_estimate = delayed_estimate(follower, keeper),
	};
	*time = follower->time;
	return in_use || time->ingress_ns != 0 || time->egress_ns != 0 ||
	       time->delayed_estimate != 0;
}

static json_t *
describe_map(const struct follower *follower, const struct timekeeper *keeper, bool mapped)
{
	const struct port_clock *clock = &follower->clock;
	const struct clock_map *line = &clock->map.line;
	uint64_t utc_ns = line->base_ns + keeper->timebase.utc_offset_ns;
	json_t *fields = json_pack("{so sb sI sI}", "source",
				   profile_word(PORT_CLOCK_SOURCES, clock->source), "mapped",
				   mapped, "steps", (json_int_t)clock->steps, "residual_ns",
				   (json_int_t)clock->residual_ns);

	if (mapped)
		json_object_update_new(
			fields, json_pack("{sI sI sI}", "offset_ns",
					  (json_int_t)(line->base_ticks * clock->tick_ns - utc_ns),
					  "frequency_hz", (json_int_t)clock_map_hz(line),
					  "error_ns", (json_int_t)mapping_error_ns(follower)));
	return fields;
}

json_t *
follower_describe(const struct follower *follower, const struct timekeeper *keeper)
{
	const struct port_timestamps *timestamps = follower->port->timestamps;
	const bool mapped = steady_now(keeper) < follower->time.valid_until_ns;
	const char *receive =
		timestamps->receive_method == TIMESTAMP_HW_ASSIST ? "hardware" : "kernel";
	json_t *fields = json_pack(
		"{so ss so sI sI}", "timestamps",
		profile_word(TIMESTAMP_MODES, follower->port->setup.profile.timestamps), "receive",
		timestamps->receive && mapped && !follower->receive.active ? receive : "software",
		"transmit",
		profile_word("software|scheduled|follow-up",
			     mapped && !follower->transmit.active ? timestamps->transmit : 0),
		"ingress_latency_ns", (json_int_t)follower->time.ingress_ns, "egress_latency_ns",
		(json_int_t)follower->time.egress_ns);

	if (follower->port->setup.profile.rx_delay_ns != 0)
		json_put_int(fields, "rx_delay_ns", follower->port->setup.profile.rx_delay_ns);
	if (!timestamps_in_use(timestamps))
		return fields;
	json_object_update_new(fields, describe_map(follower, keeper, mapped));
	json_put_int(fields, "fallbacks", follower->receive.episodes + follower->transmit.episodes);
	for (int i = 0; i < TIMESTAMP_COUNTER_COUNT; i++)
		json_put_int(fields, timestamp_counters[i].name, timestamps_total(timestamps, i));
	return fields;
}
