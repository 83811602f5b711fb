/* SPDX-License-Identifier: BSD-3-Clause */
/* Waits on the flows' sockets, the clock and the signals, until the run is over. */
#include <errno.h>
#include <poll.h>
#include <sys/prctl.h>

#include "flows.h"
#include "outputs.h"
#include "signals.h"
#include "text.h"

#define LAST_BATCHES 1024
#define TICK (500 * NS_PER_MS)

enum {
	WATCH_REQUESTS,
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
show(const struct ping *ping, void (*print)(const struct sender_results *, uint64_t, int64_t))
{
	struct sender_report report;

	ping_report(ping, &report);
	print(&report.results, ping->config.count * ping->flow_count,
	      monotonic() - ping->started_at);
}

static void
tick(struct ping *ping, int64_t now)
{
	struct clock_quality quality = clock_quality_read();

	ping->next_tick = now + TICK;
	for (size_t i = 0; i < ping->flow_count; i++)
		ping_set_clock(ping->flows[i], &quality);
	if (now - ping->started_at >= NS_PER_S && !ping_prints_packets(ping) &&
	    outputs_can_show_progress())
		show(ping, text_print_progress);
}

static bool
is_endless(const struct ping *ping)
{
	return ping->config.count == 0 && ping->config.duration == 0 &&
	       ping->options->mode->diagnosis == NULL;
}

/* Returns false if the run must stop. A signal that just misses ppoll() waits for the next tick. */
static bool
wait_for_work(struct ping *ping, struct pollfd *fds)
{
	int64_t wait = MAX(MIN(flows_next_event(ping), ping->next_tick) - monotonic(), 0);

	fds[WATCH_CONTROL].fd = ping->control != NULL ? twamp_client_socket(ping->control) : -1;
	if (signals_stop != 0 || !outputs_check(is_endless(ping)))
		return false;
	ppoll(fds, WATCH_FLOWS + ping->flow_count,
	      &(struct timespec){wait / NS_PER_S, wait % NS_PER_S}, NULL);
	if (fds[WATCH_CONTROL].revents != 0)
		ping_check_control(ping);
	if (fds[WATCH_REQUESTS].revents != 0 && signals_take_request())
		show(ping, text_print_figures);
	return signals_stop == 0;
}

static void
run(struct ping *ping)
{
	struct pollfd fds[WATCH_FLOWS + PATHS_MAX] = {
		[WATCH_REQUESTS] = {signals_request_fd(), POLLIN, 0},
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
	if (flows_start(ping, monotonic(), cause) < 0)
		return -ENOMEM;
	if (step_watch_open(&ping->steps) < 0)
		return cause_set(cause, EIO, "cannot watch the system clock");
	/* The default slack would make each probe up to 50 us late. */
	prctl(PR_SET_TIMERSLACK, 1);
	run(ping);
	step_watch_close(&ping->steps);
	ping->elapsed = monotonic() - ping->started_at;
	/* The probes that a finished diagnosis has given up on are lost. */
	if (ping->finished && !ping->session_ended)
		sender_expire(ping->leader, SENDER_NEVER - 1);
	text_clear_progress();
	return 0;
}
