/* SPDX-License-Identifier: BSD-3-Clause */
#include "ping.h"

#include <errno.h>
#include <stdlib.h>

#include "csv.h"
#include "modes.h"
#include "outputs.h"
#include "text.h"

/* Sending and reading take turns, with this many packets each. */
#define SEND_BATCH 16
#define READ_BATCH 64

#define DIAGNOSIS_POLL NS_PER_MS

static int64_t
monotonic(void)
{
	return clock_read_ns(CLOCK_MONOTONIC);
}

static const struct diagnosis *
diagnosis_of(const struct ping *ping)
{
	return ping->options->mode->diagnosis;
}

static size_t
clone_count(const struct ping *ping)
{
	return ping->config.multicast ? ping->reflector_count : 0;
}

static uint16_t
csv_port(const struct ping *ping)
{
	return ping_has_paths(ping) ? ping->channel.source_port : 0;
}

static void
on_loss(void *context, const struct sender_record *probe)
{
	struct reflector *reflector = context;
	struct ping *ping = reflector->ping;

	timeline_slice(&ping->first->timeline, probe->utc)->lost++;
	if (ping->first->csv != NULL)
		csv_write_loss(ping->first->csv, &reflector->address, probe, csv_port(ping));
	if (ping_prints_packets(ping))
		text_print_loss(&reflector->address, probe);
	if (diagnosis_of(ping) != NULL && diagnosis_of(ping)->lost != NULL)
		diagnosis_of(ping)->lost(ping->diagnosis, probe);
}

static void
add_reflector(struct ping *ping, const struct ip_addr *address, struct sender *sender)
{
	struct reflector *reflector = &ping->reflectors[ping->reflector_count++];

	*reflector = (struct reflector){ping, *address, sender};
	sender_on_loss(sender, on_loss, reflector);
}

static void
note_error(struct ping *flow, const struct cause *error)
{
	struct ping *ping = flow->first;
	bool is_new = strcmp(ping->error.text, error->text) != 0;

	ping->errors++;
	if (ping->session_ended)
		return;
	ping->error = *error;
	ping->error_printed = ping_prints_packets(ping);
	if (is_new && ping->error_printed)
		puts(error->text);
}

static void
end_session(struct ping *ping, const char *how)
{
	struct cause error;

	cause_write(&error, "the TWAMP session ended early: %s", how);
	note_error(ping, &error);
	ping->session_ended = true;
	ping->control = NULL;
}

void
ping_check_control(struct ping *ping)
{
	struct cause cause, error;
	int rc = twamp_client_check(ping->control, &cause);

	if (rc == -ECONNRESET || rc == -ECONNABORTED) {
		end_session(ping, cause.text);
	} else if (rc < 0) {
		cause_write(&error, "%s; the server may have ended the session", cause.text);
		note_error(ping, &error);
		ping->control = NULL;
	}
}

void
ping_check_clock(struct ping *ping)
{
	if (!step_watch_check(&ping->steps))
		return;
	for (size_t i = 0; i < ping->flow_count; i++)
		sender_note_step(ping->flows[i]->leader);
	for (size_t i = 0; i < clone_count(ping); i++)
		sender_note_step(ping->reflectors[i].sender);
}

static struct obstacle
obstacle_of(const struct channel_event *event)
{
	return (struct obstacle){event->ttl_expired             ? OBSTACLE_TTL
				 : event->error == ECONNREFUSED ? OBSTACLE_CLOSED_PORT
				 : event->error == EMSGSIZE     ? OBSTACLE_MTU
				 : event->is_prohibited         ? OBSTACLE_FILTER
								: OBSTACLE_NO_ROUTE,
				 event->from, event->error == EMSGSIZE ? event->mtu : 0};
}

static void
take_error(struct ping *ping, const struct channel_event *event)
{
	struct addr_text from = ip_format(&event->from);
	struct cause error;

	if (event->ttl_expired && ping->options->mode->reads_icmp) {
		if (event->has_quote)
			diagnosis_of(ping)->hop(ping->diagnosis, &event->hop);
		return;
	}
	if (event->error == ECONNREFUSED && ping->options->twamp && ping->heard &&
	    ip_equal(&event->from, &ping->channel.address)) {
		end_session(ping, "the server closed the test port");
		return;
	}
	ping->first->obstacle = obstacle_of(event);
	if (event->ttl_expired)
		cause_write(&error, "from %s: TTL exceeded in transit", from.text);
	else if (event->error == ECONNREFUSED)
		cause_write(&error,
			    "from %s: port unreachable; no reflector listens on UDP port %u",
			    from.text, ping->channel.port);
	else if (event->error == EMSGSIZE)
		cause_write(
			&error,
			"from %s: the probe is too large for the path's MTU of %u; use -s %u or less",
			from.text, event->mtu, event->mtu - ping->channel.header_length);
	else if (event->is_prohibited)
		cause_write(&error, "from %s: prohibited by a filter", from.text);
	else
		cause_write(&error, "from %s: %s", from.text, strerror(event->error));
	note_error(ping, &error);
	if (event->error == EMSGSIZE)
		sender_stop(ping->leader);
	/* A plain run goes on in case a reflector starts, but a diagnosis gives up. */
	ping->finished |= event->error == ECONNREFUSED && diagnosis_of(ping) != NULL &&
			  sender_results(ping->leader)->counters[COUNT_RECEIVED] == 0;
}

static void
take_departure(struct ping *ping, const struct channel_event *event)
{
	uint32_t sequence = ping->departures[event->departure % DEPARTURES_KEPT];
	const struct sender_arrival *times = &event->arrival;

	if (ping->channel.sent - event->departure > DEPARTURES_KEPT)
		return;
	sender_departed(ping->leader, sequence, times->utc, times->hardware);
	for (size_t i = 0; i < clone_count(ping); i++)
		sender_departed(ping->reflectors[i].sender, sequence, times->utc, times->hardware);
}

/* A new address gets a row only if its datagram answers one of our probes. */
static bool
receive_from_group(struct ping *ping, int64_t now, const struct channel_event *event,
		   struct sender_reply *reply)
{
	for (size_t i = 0; i < ping->reflector_count; i++)
		if (ip_equal(&ping->reflectors[i].address, &event->from))
			return sender_receive(ping->reflectors[i].sender, now, &event->arrival,
					      reply);

	struct sender *clone =
		ping->reflector_count < MAX_REFLECTORS ? sender_clone(ping->leader) : NULL;

	ping->unlisted_replies += clone == NULL;
	if (clone == NULL || !sender_receive(clone, now, &event->arrival, reply)) {
		sender_destroy(clone);
		return false;
	}
	add_reflector(ping, &event->from, clone);
	return true;
}

static void
take_datagram(struct ping *ping, const struct channel_event *event)
{
	int64_t now = monotonic();
	struct sender_reply reply;

	if (ping->channel.overflows != ping->overflows_told && diagnosis_of(ping) != NULL &&
	    diagnosis_of(ping)->overflow != NULL)
		diagnosis_of(ping)->overflow(ping->diagnosis);
	ping->overflows_told = ping->channel.overflows;
	ping->first->heard |= !event->arrival.stranger;
	if (ping->config.multicast ? !receive_from_group(ping, now, event, &reply)
				   : !sender_receive(ping->leader, now, &event->arrival, &reply))
		return;
	if (ping->first->csv != NULL)
		csv_write_reply(ping->first->csv, &event->from, &reply, csv_port(ping));
	if (ping_prints_packets(ping))
		text_print_reply(&event->from, &reply);
	if (reply.duplicate)
		return;

	struct slice *slice = timeline_slice(&ping->first->timeline, reply.probe.utc);

	if (reply.has_rtt)
		range_add(&slice->rtt, reply.rtt);
	slice->lost -= reply.late && reply.position == 0 && slice->lost > 0;
	slice->ce_marks += reply.marks[FORWARD].congested || reply.marks[REVERSE].congested;
	ping->first->hardware_timed |= reply.hardware;
	if (ping->config.multicast)
		sender_heed(ping->leader, now, &reply);
	if (diagnosis_of(ping) != NULL)
		diagnosis_of(ping)->reply(ping->diagnosis, now, &reply);
}

static void
read_notices(struct ping *ping, void (*read_event)(struct channel *, struct channel_event *),
	     int most)
{
	struct channel_event event = {.kind = EVENT_OTHER};

	for (int i = 0; i < most && event.kind != EVENT_NONE; i++) {
		read_event(&ping->channel, &event);
		if (event.kind == EVENT_DEPARTURE)
			take_departure(ping, &event);
		else if (event.kind == EVENT_ERROR)
			take_error(ping, &event);
	}
}

/* Returns whether no datagram is left waiting. */
static bool
read_datagrams(struct ping *ping)
{
	struct channel_event event;

	for (int i = 0; i < READ_BATCH; i++) {
		channel_read_datagram(&ping->channel, &event);
		if (event.kind == EVENT_NONE)
			return true;
		if (event.kind != EVENT_DATAGRAM)
			continue;
		/* A probe that waited for its next hop may only just have left, with a new T1. */
		if (ping->channel.departed != ping->channel.sent)
			read_notices(ping, channel_read_notice, 2 * DEPARTURES_KEPT);
		ping_check_clock(ping->first);
		take_datagram(ping, &event);
	}
	return false;
}

void
ping_start_csv(struct ping *ping)
{
	ping->csv = outputs_file(FILE_CSV);
	if (ping->csv != NULL)
		csv_write_header(ping->csv, ping_has_paths(ping));
}

/* Returns whether the probe stays sent, as after an outage, so that it times out as lost. */
static bool
take_send_error(struct ping *ping, int64_t now, int error)
{
	const char *outage = channel_find_outage(&ping->channel, now, error);
	struct cause cause;

	if (outage != NULL || error == EPERM || error == EMSGSIZE)
		ping->first->obstacle.kind = outage != NULL   ? OBSTACLE_NO_ROUTE
					     : error == EPERM ? OBSTACLE_OWN_FILTER
							      : OBSTACLE_MTU;
	if (outage != NULL && ping_wants_replies(ping)) {
		cause_write(&cause, "cannot send: %s; the probes count as lost", outage);
		note_error(ping, &cause);
		return true;
	}
	sender_unsend(ping->leader);
	for (size_t i = 0; i < clone_count(ping); i++)
		sender_unsend(ping->reflectors[i].sender);
	cause_write(&cause, "cannot send: %s",
		    error == EMSGSIZE ? "the probe is too large for the path's MTU"
				      : strerror(error));
	note_error(ping, &cause);
	return false;
}

static void
transmit(struct ping *ping, int64_t now, const struct sender_probe *probe)
{
	struct channel *channel = &ping->channel;
	int64_t utc = clock_read_ns(CLOCK_REALTIME);

	for (size_t i = 0; i < clone_count(ping); i++) {
		sender_follow(ping->reflectors[i].sender, ping->leader);
		sender_write(ping->reflectors[i].sender, now, utc, probe, channel->buffer);
	}
	ping->departures[channel->sent % DEPARTURES_KEPT] = probe->sequence;

	int rc = channel_send(channel, sender_write(ping->leader, now, utc, probe, channel->buffer),
			      probe->tos, probe->ttl);

	if ((rc == 0 || take_send_error(ping, now, -rc)) && !ping->first->has_sent) {
		ping->first->has_sent = true;
		ping_start_csv(ping->first);
	}
}

void
ping_send_due(struct ping *ping)
{
	struct sender_probe probe;

	for (int i = 0; i < SEND_BATCH && !ping->finished && !ping->session_ended; i++) {
		int64_t now = monotonic();

		for (size_t j = 0; j < clone_count(ping); j++)
			sender_expire(ping->reflectors[j].sender, now);
		if (!sender_poll(ping->leader, now, &probe))
			return;

		enum plan plan = diagnosis_of(ping) == NULL || probe.purpose != 0
					 ? PLAN_SEND
					 : diagnosis_of(ping)->plan(ping->diagnosis, now, &probe);

		if (plan != PLAN_SEND) {
			ping->finished = plan == PLAN_DONE;
			sender_defer(ping->leader, now + DIAGNOSIS_POLL);
			return;
		}
		transmit(ping, now, &probe);
	}
}

void
ping_send_one(struct ping *ping)
{
	const int64_t now = monotonic();
	struct sender_probe probe;

	sender_defer(ping->leader, now);
	if (sender_poll(ping->leader, now, &probe))
		transmit(ping, now, &probe);
	sender_defer(ping->leader, SENDER_NEVER);
}

void
ping_set_clock(struct ping *ping, const struct clock_quality *quality)
{
	sender_set_clock(ping->leader, quality);
	for (size_t i = 0; i < clone_count(ping); i++)
		sender_set_clock(ping->reflectors[i].sender, quality);
}

bool
ping_read(struct ping *ping)
{
	read_notices(ping, channel_read_notice, READ_BATCH);
	if (ping->channel.icmp_fd >= 0)
		read_notices(ping, channel_read_icmp, READ_BATCH);
	return read_datagrams(ping);
}

int
ping_prepare(struct ping *ping, int64_t now, struct cause *cause)
{
	const struct diagnosis *diagnosis = diagnosis_of(ping);
	const struct channel *channel = &ping->channel;
	struct diagnosis_limits limits = {
		.max_hops = ping->options->max_hops,
		.reply_length = MIN(channel->mtu - channel->header_length, SENDER_MAX_PAYLOAD),
		.header_length = channel->header_length,
		.max_rate = ping->options->max_rate,
	};

	ping->started_at = now;
	ping->timeline.start = clock_read_ns(CLOCK_REALTIME);
	ping->timeline.width = ping->config.interval;
	ping->leader = sender_create(&ping->config, ping->started_at);
	ping->diagnosis = diagnosis == NULL ? NULL : calloc(1, diagnosis->size);
	if (ping->leader == NULL || (diagnosis != NULL && ping->diagnosis == NULL))
		return cause_set(cause, ENOMEM, "out of memory");
	if (diagnosis != NULL)
		diagnosis->start(ping->diagnosis, &ping->config, &limits);
	if (!ping->config.multicast)
		add_reflector(ping, &channel->address, ping->leader);
	return 0;
}

int
ping_abandon(struct ping *ping, const struct cause *error, struct cause *cause)
{
	ping->errors++;
	ping->error = *error;
	return ping_prepare(ping, monotonic(), cause);
}

void
ping_release(struct ping *ping)
{
	for (size_t i = 0; i < clone_count(ping); i++)
		sender_destroy(ping->reflectors[i].sender);
	sender_destroy(ping->leader);
	free(ping->diagnosis);
}
