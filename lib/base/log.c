/* SPDX-License-Identifier: BSD-3-Clause */
#include "base/log.h"

#include <errno.h>
#include <inttypes.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <time.h>

#include "base/cause.h"

#define QUEUED_LINES 256

/* A caller waits this long for its line, so that a healthy log is never behind the program. */
#define WRITE_WAIT_NS (10 * NS_PER_MS)

static struct {
	pthread_mutex_t mutex;
	pthread_cond_t changed;
	bool has_writer;
	bool behind; /* a caller has waited in vain, so none waits until the queue is empty */
	uint64_t queued;
	uint64_t written;
	uint64_t lost;
	struct cause lines[QUEUED_LINES];
} queue = {.mutex = PTHREAD_MUTEX_INITIALIZER, .changed = PTHREAD_COND_INITIALIZER};

static void
write_line(const char *text)
{
	fprintf(stderr, "%s: %s\n", program_invocation_short_name, text);
}

static void *
write_lines(void *unused)
{
	uint64_t reported = 0;
	struct cause line;

	pthread_mutex_lock(&queue.mutex);
	while (queue.has_writer) {
		const bool any = queue.written < queue.queued;

		if (!any && reported == queue.lost) {
			queue.behind = false;
			pthread_cond_wait(&queue.changed, &queue.mutex);
			continue;
		}
		if (any) {
			line = queue.lines[queue.written % QUEUED_LINES];
		} else {
			cause_write(&line,
				    "warning: %" PRIu64
				    " line(s) were lost while the log was not being read",
				    queue.lost - reported);
			reported = queue.lost;
		}
		pthread_mutex_unlock(&queue.mutex);
		write_line(line.text);
		pthread_mutex_lock(&queue.mutex);
		queue.written += any;
		pthread_cond_broadcast(&queue.changed);
	}
	pthread_mutex_unlock(&queue.mutex);
	return unused;
}

/* The caller holds the mutex. */
static void
await_writer(int64_t limit_ns)
{
	const uint64_t wanted = queue.queued;
	struct timespec end;

	clock_gettime(CLOCK_MONOTONIC, &end);
	end.tv_sec += (end.tv_nsec + limit_ns) / NS_PER_S;
	end.tv_nsec = (end.tv_nsec + limit_ns) % NS_PER_S;
	while (queue.written < wanted &&
	       pthread_cond_clockwait(&queue.changed, &queue.mutex, CLOCK_MONOTONIC, &end) == 0)
		continue;
	queue.behind = queue.written < wanted;
}

/* Returns false if there is no writer. */
static bool
hand_over(const struct cause *line)
{
	pthread_mutex_lock(&queue.mutex);

	const bool has_writer = queue.has_writer;

	if (has_writer && queue.queued - queue.written == QUEUED_LINES) {
		queue.lost++;
	} else if (has_writer) {
		queue.lines[queue.queued++ % QUEUED_LINES] = *line;
		pthread_cond_broadcast(&queue.changed);
		if (!queue.behind)
			await_writer(WRITE_WAIT_NS);
	}
	pthread_mutex_unlock(&queue.mutex);
	return has_writer;
}

void
log_start_writer(void)
{
	pthread_t thread;

	pthread_mutex_lock(&queue.mutex);
	queue.has_writer = pthread_create(&thread, NULL, write_lines, NULL) == 0;
	if (queue.has_writer)
		pthread_detach(thread);
	pthread_mutex_unlock(&queue.mutex);
}

void
log_flush(void)
{
	pthread_mutex_lock(&queue.mutex);
	await_writer(NS_PER_S);
	pthread_mutex_unlock(&queue.mutex);
}

uint64_t
log_lines_lost(void)
{
	pthread_mutex_lock(&queue.mutex);

	const uint64_t lost = queue.lost;

	pthread_mutex_unlock(&queue.mutex);
	return lost;
}

void
log_info(const char *format, ...)
{
	struct cause raw, clean;
	va_list args;

	va_start(args, format);
	vsnprintf(raw.text, sizeof(raw.text), format, args);
	va_end(args);
	cause_write(&clean, "%s", raw.text);
	if (!hand_over(&clean))
		write_line(clean.text);
}
