/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The queue belongs to the event loop, which hands the thread one job at a time over a socket pair.
 * The two share no changing data, so the loop never waits for a lock that the low-priority thread
 * holds.
 */
#include "twamp/deriver.h"

#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <unistd.h>

/* The thread shares the loop's core. At a still lower priority it would starve on a busy core. */
#define THREAD_NICENESS 5

struct twamp_job {
	struct twamp_derivation derivation;
	uint32_t rank;
	void *owner;
	TAILQ_ENTRY(twamp_job) in_queue;
};

struct result {
	int rc;
	uint8_t key[TWAMP_AES_KEY_LEN];
};

struct twamp_deriver {
	twamp_derived_fn *derived;
	int loop_end;
	int thread_end;
	struct event *answered;
	pthread_t thread;
	bool busy;
	struct twamp_job *current; /* NULL while busy if it was cancelled */
	TAILQ_HEAD(job_queue, twamp_job) queue;
};

static void *
derive_until_closed(void *argument)
{
	const struct twamp_deriver *deriver = argument;
	struct twamp_derivation derivation;
	struct result result;

	setpriority(PRIO_PROCESS, gettid(), getpriority(PRIO_PROCESS, gettid()) + THREAD_NICENESS);
	while (TEMP_FAILURE_RETRY(recv(deriver->thread_end, &derivation, sizeof(derivation), 0)) ==
	       sizeof(derivation)) {
		result.rc = twamp_derive_key(&derivation, result.key);
		send(deriver->thread_end, &result, sizeof(result), MSG_NOSIGNAL);
		explicit_bzero(&derivation, sizeof(derivation));
		explicit_bzero(&result, sizeof(result));
	}
	return NULL;
}

static void
free_job(struct twamp_job *job)
{
	explicit_bzero(job, sizeof(*job));
	free(job);
}

/*
 * Send the first queued job to the thread, if that is idle. If the kernel has no memory for the
 * message, the job stays queued until the next call.
 */
static void
hand_over_next(struct twamp_deriver *deriver)
{
	struct twamp_job *job = TAILQ_FIRST(&deriver->queue);

	if (deriver->busy || job == NULL ||
	    send(deriver->loop_end, &job->derivation, sizeof(job->derivation), MSG_NOSIGNAL) < 0)
		return;
	TAILQ_REMOVE(&deriver->queue, job, in_queue);
	deriver->current = job;
	deriver->busy = true;
}

static void
on_answered(evutil_socket_t fd, short what, void *argument)
{
	struct twamp_deriver *deriver = argument;
	struct twamp_job *job = deriver->current;
	struct result result;

	(void)what;
	if (recv(fd, &result, sizeof(result), MSG_DONTWAIT) != sizeof(result))
		return;
	deriver->busy = false;
	deriver->current = NULL;
	hand_over_next(deriver);
	if (job != NULL) {
		deriver->derived(job->owner, result.rc == 0 ? result.key : NULL);
		free_job(job);
	}
	explicit_bzero(&result, sizeof(result));
}

/* Start the thread with all signals blocked, so that they go to the program's other threads. */
static int
start_thread(struct twamp_deriver *deriver)
{
	sigset_t all, before;

	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &before);

	int failure = pthread_create(&deriver->thread, NULL, derive_until_closed, deriver);

	pthread_sigmask(SIG_SETMASK, &before, NULL);
	if (failure == 0)
		pthread_setname_np(deriver->thread, "twamp-keys");
	return failure;
}

static void
free_deriver(struct twamp_deriver *deriver)
{
	if (deriver->answered != NULL)
		event_free(deriver->answered);
	close(deriver->loop_end);
	close(deriver->thread_end);
	free(deriver);
}

struct twamp_deriver *
twamp_deriver_create(struct event_base *base, twamp_derived_fn *derived)
{
	struct twamp_deriver *deriver = calloc(1, sizeof(*deriver));
	int ends[2], failure = ENOMEM;

	if (deriver == NULL || socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) < 0) {
		free(deriver);
		return NULL;
	}
	deriver->derived = derived;
	deriver->loop_end = ends[0];
	deriver->thread_end = ends[1];
	TAILQ_INIT(&deriver->queue);
	deriver->answered = event_new(base, ends[0], EV_READ | EV_PERSIST, on_answered, deriver);
	if (deriver->answered != NULL && event_add(deriver->answered, NULL) == 0)
		failure = start_thread(deriver);
	if (failure == 0)
		return deriver;
	free_deriver(deriver);
	errno = failure;
	return NULL;
}

void
twamp_deriver_destroy(struct twamp_deriver *deriver)
{
	if (deriver == NULL)
		return;
	shutdown(deriver->loop_end, SHUT_RDWR);
	pthread_join(deriver->thread, NULL);
	free_deriver(deriver);
}

struct twamp_job *
twamp_deriver_submit(struct twamp_deriver *deriver, const struct twamp_derivation *derivation,
		     uint32_t rank, void *owner)
{
	struct twamp_job *job = malloc(sizeof(*job));
	struct twamp_job *ahead = TAILQ_LAST(&deriver->queue, job_queue);

	if (job == NULL)
		return NULL;
	*job = (struct twamp_job){.derivation = *derivation, .rank = rank, .owner = owner};
	while (ahead != NULL && ahead->rank > rank)
		ahead = TAILQ_PREV(ahead, job_queue, in_queue);
	if (ahead == NULL)
		TAILQ_INSERT_HEAD(&deriver->queue, job, in_queue);
	else
		TAILQ_INSERT_AFTER(&deriver->queue, ahead, job, in_queue);
	hand_over_next(deriver);
	return job;
}

void
twamp_deriver_cancel(struct twamp_deriver *deriver, struct twamp_job *job)
{
	if (job == deriver->current)
		deriver->current = NULL;
	else
		TAILQ_REMOVE(&deriver->queue, job, in_queue);
	free_job(job);
}
