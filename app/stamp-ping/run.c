/* SPDX-License-Identifier: BSD-3-Clause */
#include "run.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "csv.h"
#include "modes.h"
#include "text.h"

/* How many packets one side handles before the other gets its turn. */
#define SEND_BATCH 16
#define READ_BATCH 64
#define LAST_BATCHES 1024

#define TICK (500 * NS_PER_MS)
#define DIAGNOSIS_POLL NS_PER_MS

static int64_t
monotonic(void)
{
	return clock_read_ns(CLOCK_MONOTONIC);
}

static const struct diagnosis *
diagnosis_of(const struct run *run)
{
	return run->options->mode->diagnosis;
}

static bool
prints_packets(const struct run *run)
{
	return !run->options->quiet && !run->options->json && diagnosis_of(run) == NULL;
}

static size_t
clone_count(const struct run *run)
{
	return run->config.multicast ? run->reflector_count : 0;
}

static void
on_loss(void *context, const struct sender_record *probe)
{
	struct reflector *reflector = context;
	struct run *run = reflector->run;

	timeline_slice(&run->timeline, probe->utc)->lost++;
	if (run->csv != NULL)
		csv_write_loss(run->csv, &reflector->address, probe);
	if (prints_packets(run))
		text_print_loss(&reflector->address, probe);
	if (diagnosis_of(run) != NULL && diagnosis_of(run)->lost != NULL)
		diagnosis_of(run)->lost(run->diagnosis, probe);
}

static void
add_reflector(struct run *run, const struct ip_addr *address, struct sender *sender)
{
	struct reflector *reflector = &run->reflectors[run->reflector_count++];

	*reflector = (struct reflector){run, *address, sender};
	sender_on_loss(sender, on_loss, reflector);
}

static void
note_error(struct run *run, const struct cause *error)
{
	bool is_new = strcmp(run->error.text, error->text) != 0;

	run->errors++;
	run->error = *error;
	if (is_new && prints_packets(run))
		puts(error->text);
}

static void
take_error(struct run *run, const struct event *event)
{
	struct addr_text from = ip_format(&event->from);
	struct cause error;

	if (event->ttl_expired && run->options->mode->reads_icmp) {
		if (event->has_quote)
			diagnosis_of(run)->hop(run->diagnosis, &event->hop);
		return;
	}
	if (event->ttl_expired)
		cause_write(&error, "from %s: TTL exceeded in transit", from.text);
	else if (event->error == ECONNREFUSED)
		cause_write(&error,
			    "from %s: port unreachable; no reflector listens on UDP port %u",
			    from.text, run->channel.port);
	else if (event->error == EMSGSIZE)
		cause_write(
			&error,
			"from %s: the probe is too large for the path's MTU of %u; use -s %u or less",
			from.text, event->mtu, event->mtu - run->channel.header_length);
	else
		cause_write(&error, "from %s: %s", from.text, strerror(event->error));
	note_error(run, &error);
	if (event->error == EMSGSIZE)
		sender_stop(run->leader);
	/* Pinging waits for a reflector to come up; a diagnosis has nothing to wait for. */
	run->finished |= event->error == ECONNREFUSED && diagnosis_of(run) != NULL &&
			 sender_results(run->leader)->counters[COUNT_RECEIVED] == 0;
}

static void
take_departure(struct run *run, const struct event *event)
{
	uint32_t sequence = run->departures[event->departure % DEPARTURES_KEPT];
	const struct sender_arrival *times = &event->arrival;

	if (run->channel.sent - event->departure > DEPARTURES_KEPT)
		return;
	sender_departed(run->leader, sequence, times->utc, times->hardware);
	for (size_t i = 0; i < clone_count(run); i++)
		sender_departed(run->reflectors[i].sender, sequence, times->utc, times->hardware);
}

/* A new address earns its row only with a reply that answers a probe. */
static bool
receive_from_group(struct run *run, int64_t now, const struct event *event,
		   struct sender_reply *reply)
{
	for (size_t i = 0; i < run->reflector_count; i++)
		if (ip_equal(&run->reflectors[i].address, &event->from))
			return sender_receive(run->reflectors[i].sender, now, &event->arrival,
					      reply);

	struct sender *clone =
		run->reflector_count < MAX_REFLECTORS ? sender_clone(run->leader) : NULL;

	run->unlisted_replies += clone == NULL;
	if (clone == NULL || !sender_receive(clone, now, &event->arrival, reply)) {
		sender_destroy(clone);
		return false;
	}
	add_reflector(run, &event->from, clone);
	return true;
}

static void
take_datagram(struct run *run, const struct event *event)
{
	int64_t now = monotonic();
	struct sender_reply reply;

	if (run->config.multicast ? !receive_from_group(run, now, event, &reply)
				  : !sender_receive(run->leader, now, &event->arrival, &reply))
		return;
	if (run->csv != NULL)
		csv_write_reply(run->csv, &event->from, &reply);
	if (prints_packets(run))
		text_print_reply(&event->from, &reply);
	if (reply.duplicate)
		return;

	struct slice *slice = timeline_slice(&run->timeline, reply.probe.utc);

	if (reply.has_rtt)
		range_add(&slice->rtt, reply.rtt);
	slice->lost -= reply.late && reply.position == 0 && slice->lost > 0;
	slice->ce_marks += reply.marks[FORWARD].congested || reply.marks[REVERSE].congested;
	run->hardware_timed |= reply.hardware;
	if (run->config.multicast)
		sender_heed(run->leader, now, &reply);
	if (diagnosis_of(run) != NULL)
		diagnosis_of(run)->reply(run->diagnosis, now, &reply);
}

/* Returns whether the queue is now empty. */
static bool
drain(struct run *run, void (*read_event)(struct channel *, struct event *))
{
	struct event event;

	for (int i = 0; i < READ_BATCH; i++) {
		read_event(&run->channel, &event);
		if (event.kind == EVENT_NONE)
			return true;
		if (event.kind == EVENT_DATAGRAM)
			take_datagram(run, &event);
		else if (event.kind == EVENT_DEPARTURE)
			take_departure(run, &event);
		else if (event.kind == EVENT_ERROR)
			take_error(run, &event);
	}
	return false;
}

static void
transmit(struct run *run, int64_t now, const struct sender_probe *probe)
{
	struct channel *channel = &run->channel;
	int64_t utc = clock_read_ns(CLOCK_REALTIME);
	struct cause error;

	for (size_t i = 0; i < clone_count(run); i++) {
		sender_follow(run->reflectors[i].sender, run->leader);
		sender_write(run->reflectors[i].sender, now, utc, probe, channel->buffer);
	}
	run->departures[channel->sent % DEPARTURES_KEPT] = probe->sequence;

	int rc = channel_send(channel, sender_write(run->leader, now, utc, probe, channel->buffer),
			      probe->tos, probe->ttl);

	if (rc == 0)
		return;
	sender_unsend(run->leader);
	for (size_t i = 0; i < clone_count(run); i++)
		sender_unsend(run->reflectors[i].sender);
	cause_write(&error, "cannot send: %s",
		    rc == -EMSGSIZE ? "the probe is too large for the path's MTU" : strerror(-rc));
	note_error(run, &error);
}

static void
send_due(struct run *run)
{
	struct sender_probe probe;

	for (int i = 0; i < SEND_BATCH && !run->finished; i++) {
		int64_t now = monotonic();

		for (size_t j = 0; j < clone_count(run); j++)
			sender_expire(run->reflectors[j].sender, now);
		if (!sender_poll(run->leader, now, &probe))
			return;

		enum plan plan = diagnosis_of(run) == NULL || probe.purpose != 0
					 ? PLAN_SEND
					 : diagnosis_of(run)->plan(run->diagnosis, now, &probe);

		if (plan != PLAN_SEND) {
			run->finished = plan == PLAN_DONE;
			sender_defer(run->leader, now + DIAGNOSIS_POLL);
			return;
		}
		transmit(run, now, &probe);
	}
}

static void
tick(struct run *run, int64_t now)
{
	struct clock_quality quality = clock_quality_read();

	run->next_tick = now + TICK;
	sender_set_clock(run->leader, &quality);
	for (size_t i = 0; i < clone_count(run); i++)
		sender_set_clock(run->reflectors[i].sender, &quality);
	if (now - run->started_at >= NS_PER_S && !prints_packets(run) && isatty(STDERR_FILENO)) {
		text_print_progress(run->reflector_count > 0 ? run->reflectors[0].sender
							     : run->leader,
				    run->config.count, now - run->started_at);
		run->progress_shown = true;
	}
}

/* Returns false on a signal to stop. */
static bool
wait_for_work(struct run *run, int signals)
{
	struct pollfd fds[] = {{signals, POLLIN, 0},
			       {run->channel.fd, POLLIN, 0},
			       {run->channel.icmp_fd, POLLIN, 0}};
	int64_t wait = MAX(MIN(sender_next_event(run->leader), run->next_tick) - monotonic(), 0);

	fflush(stdout);
	ppoll(fds, ARRAY_SIZE(fds), &(struct timespec){wait / NS_PER_S, wait % NS_PER_S}, NULL);
	return fds[0].revents == 0;
}

/* Returns whether no reply is left waiting. */
static bool
read_all(struct run *run)
{
	/* Departures first: each improves the T1 of a reply that may be waiting. */
	drain(run, channel_read_notice);
	if (run->channel.icmp_fd >= 0)
		drain(run, channel_read_icmp);
	return drain(run, channel_read_datagram);
}

static int
prepare(struct run *run, struct cause *cause)
{
	const struct diagnosis *diagnosis = diagnosis_of(run);
	const struct channel *channel = &run->channel;
	struct diagnosis_limits limits = {
		.max_hops = run->options->max_hops,
		.reply_length = MIN(channel->mtu - channel->header_length, SENDER_MAX_PAYLOAD),
		.header_length = channel->header_length,
		.max_rate = run->options->max_rate,
	};

	run->started_at = monotonic();
	run->timeline.start = clock_read_ns(CLOCK_REALTIME);
	run->timeline.width = run->config.interval;
	run->leader = sender_create(&run->config, run->started_at);
	run->diagnosis = diagnosis == NULL ? NULL : calloc(1, diagnosis->size);
	if (run->leader == NULL || (diagnosis != NULL && run->diagnosis == NULL))
		return cause_set(cause, ENOMEM, "out of memory");
	if (diagnosis != NULL)
		diagnosis->start(run->diagnosis, &run->config, &limits);
	if (!run->config.multicast)
		add_reflector(run, &channel->address, run->leader);
	return 0;
}

int
run_measure(struct run *run, struct cause *cause)
{
	sigset_t stops;

	if (prepare(run, cause) < 0)
		return -ENOMEM;
	sigemptyset(&stops);
	sigaddset(&stops, SIGINT);
	sigaddset(&stops, SIGTERM);
	sigprocmask(SIG_BLOCK, &stops, NULL);

	int signals = signalfd(-1, &stops, SFD_CLOEXEC);

	if (signals < 0)
		return cause_set(cause, EIO, "cannot watch for signals: %m");
	/* The default slack would make each probe up to 50 us late. */
	prctl(PR_SET_TIMERSLACK, 1);
	do {
		if (monotonic() >= run->next_tick)
			tick(run, monotonic());
		read_all(run);
		send_due(run);
	} while (!run->finished && !sender_done(run->leader) && wait_for_work(run, signals));
	/* After a stall, replies that came in time may still be in the socket. */
	for (int i = 0; i < LAST_BATCHES && !read_all(run); i++)
		continue;
	close(signals);
	run->elapsed = monotonic() - run->started_at;
	/* A diagnosis that has ended waits for nothing more. */
	if (run->finished)
		sender_expire(run->leader, SENDER_NEVER - 1);
	if (run->progress_shown)
		text_clear_progress();
	return 0;
}

int
run_abandon(struct run *run, const struct cause *error, struct cause *cause)
{
	run->errors++;
	run->error = *error;
	return prepare(run, cause);
}

void
run_release(struct run *run)
{
	for (size_t i = 0; i < clone_count(run); i++)
		sender_destroy(run->reflectors[i].sender);
	sender_destroy(run->leader);
	free(run->diagnosis);
}
