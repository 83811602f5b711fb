/* SPDX-License-Identifier: BSD-3-Clause */
/* Waits on the flows' sockets, the clock and the signals, until the run is over. */
#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "flows.h"
#include "text.h"

#define LAST_BATCHES 1024
#define TICK (500 * NS_PER_MS)

enum {
	WATCH_SIGNALS,
	WATCH_CONTROL,
	WATCH_ICMP,
	WATCH_FLOWS,
};

static int64_t
monotonic(void)
{
	return clock_read_ns(CLOCK_MONOTONIC);
}

static void
show_progress(struct ping *ping, int64_t now)
{
	struct sender_results results = *sender_results(
		ping->reflector_count > 0 ? ping->reflectors[0].sender : ping->leader);

	for (size_t i = 1; i < ping->flow_count; i++)
		sender_results_merge(&results, sender_results(ping->flows[i]->leader));
	text_print_progress(&results, ping->config.count * ping->flow_count,
			    now - ping->started_at);
	ping->progress_shown = true;
}

static void
tick(struct ping *ping, int64_t now)
{
	struct clock_quality quality = clock_quality_read();

	ping->next_tick = now + TICK;
	for (size_t i = 0; i < ping->flow_count; i++)
		ping_set_clock(ping->flows[i], &quality);
	if (now - ping->started_at >= NS_PER_S && !ping_prints_packets(ping) &&
	    isatty(STDERR_FILENO))
		show_progress(ping, now);
}

/* Returns false on a signal to stop. */
static bool
wait_for_work(struct ping *ping, struct pollfd *fds)
{
	int64_t wait = MAX(MIN(flows_next_event(ping), ping->next_tick) - monotonic(), 0);

	fds[WATCH_CONTROL].fd = ping->control != NULL ? twamp_client_socket(ping->control) : -1;
	fflush(stdout);
	ppoll(fds, WATCH_FLOWS + ping->flow_count,
	      &(struct timespec){wait / NS_PER_S, wait % NS_PER_S}, NULL);
	if (fds[WATCH_CONTROL].revents != 0)
		ping_check_control(ping);
	return fds[WATCH_SIGNALS].revents == 0;
}

static void
run(struct ping *ping, int signals)
{
	struct pollfd fds[WATCH_FLOWS + PATHS_MAX] = {
		[WATCH_SIGNALS] = {signals, POLLIN, 0},
		[WATCH_CONTROL] = {-1, POLLIN, 0},
		[WATCH_ICMP] = {ping->channel.icmp_fd, POLLIN, 0},
	};

	for (size_t i = 0; i < ping->flow_count; i++)
		fds[WATCH_FLOWS + i] = (struct pollfd){ping->flows[i]->channel.fd, POLLIN, 0};
	do {
		if (monotonic() >= ping->next_tick)
			tick(ping, monotonic());
		/* Notice a step before the next probe leaves, so that the probe keeps its delay. */
		ping_check_clock(ping);
		for (size_t i = 0; i < ping->flow_count; i++)
			if (!ping_has_paths(ping) || fds[WATCH_FLOWS + i].revents != 0)
				ping_read(ping->flows[i]);
		flows_send_due(ping, monotonic());
	} while (!ping->finished && !ping->session_ended && !flows_done(ping) &&
		 wait_for_work(ping, fds));
	/* After a stall, replies that came in time may still be in the sockets. */
	for (size_t i = 0; i < ping->flow_count; i++)
		for (int batch = 0; batch < LAST_BATCHES && !ping_read(ping->flows[i]); batch++)
			continue;
}

int
ping_measure(struct ping *ping, struct cause *cause)
{
	sigset_t stops;

	if (flows_start(ping, monotonic(), cause) < 0)
		return -ENOMEM;
	sigemptyset(&stops);
	sigaddset(&stops, SIGINT);
	sigaddset(&stops, SIGTERM);
	sigprocmask(SIG_BLOCK, &stops, NULL);

	int signals = signalfd(-1, &stops, SFD_CLOEXEC);

	if (signals < 0)
		return cause_set(cause, EIO, "cannot watch for signals: %m");
	if (step_watch_open(&ping->steps) < 0) {
		close(signals);
		return cause_set(cause, EIO, "cannot watch the system clock");
	}
	/* The default slack would make each probe up to 50 us late. */
	prctl(PR_SET_TIMERSLACK, 1);
	run(ping, signals);
	step_watch_close(&ping->steps);
	close(signals);
	ping->elapsed = monotonic() - ping->started_at;
	/* The probes that a finished diagnosis has given up on are lost. */
	if (ping->finished && !ping->session_ended)
		sender_expire(ping->leader, SENDER_NEVER - 1);
	if (ping->progress_shown)
		text_clear_progress();
	return 0;
}
