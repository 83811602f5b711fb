/* SPDX-License-Identifier: BSD-3-Clause */
#include "signals.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/signalfd.h>
#include <unistd.h>

volatile sig_atomic_t signals_stop;
static int request_fd = -1;

int
signals_init(struct cause *cause)
{
	sigset_t requests;

	signal(SIGPIPE, SIG_IGN);
	signal(SIGXFSZ, SIG_IGN);
	sigemptyset(&requests);
	sigaddset(&requests, SIGQUIT);
	sigaddset(&requests, SIGUSR1);
	pthread_sigmask(SIG_BLOCK, &requests, NULL);
	request_fd = signalfd(-1, &requests, SFD_CLOEXEC | SFD_NONBLOCK);
	return request_fd < 0 ? cause_set(cause, EIO, "cannot watch for signals: %m") : 0;
}

static void
note_stop(int number)
{
	if (signals_stop == 0)
		signals_stop = number;
}

void
signals_catch_stops(void)
{
	static const int stops[] = {SIGINT, SIGTERM, SIGHUP, SIGALRM, SIGUSR2, SIGXCPU};
	const struct sigaction action = {.sa_handler = note_stop, .sa_flags = SA_RESTART};
	struct sigaction before;
	sigset_t caught;

	sigemptyset(&caught);
	for (size_t i = 0; i < ARRAY_SIZE(stops); i++) {
		sigaction(stops[i], NULL, &before);
		/* Under nohup the run is meant to outlive its terminal. */
		if (stops[i] == SIGHUP && before.sa_handler == SIG_IGN)
			continue;
		sigaction(stops[i], &action, NULL);
		sigaddset(&caught, stops[i]);
	}
	pthread_sigmask(SIG_UNBLOCK, &caught, NULL);
}

void
signals_explain_stop(void)
{
	const int number = signals_stop;

	if (number != 0 && number != SIGINT && number != SIGTERM)
		fprintf(stderr, "stamp-ping: the run was ended by SIG%s (%s)\n",
			sigabbrev_np(number), strsignal(number));
}

int
signals_request_fd(void)
{
	return request_fd;
}

bool
signals_take_request(void)
{
	struct signalfd_siginfo requests[2];

	return read(request_fd, requests, sizeof(requests)) > 0;
}
