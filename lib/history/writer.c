/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The caller appends to a list and the thread stores from its front. A record stays in the list
 * until its transaction has been committed, so a failed one is simply tried again. The mutex is
 * never held during I/O.
 */
#include "history/writer.h"

#include <inttypes.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <time.h>
#include <unistd.h>

#include "history/ageing.h"
#include "history/file.h"
#include "history/queued.h"

/* Other records may go further, as a lost event would leave an outage without its edge. */
#define MOST_INTERVALS 500000
#define MOST_RECORDS 800000

/* A step of ageing follows each batch and is larger, so the file cannot outgrow it. */
#define BATCH_RECORDS (HISTORY_STEP_ROWS / 2)
#define BATCH_TIME (500 * NS_PER_MS)
#define GATHER_TIME (50 * NS_PER_MS)
#define RETRY_TIME NS_PER_S
#define STALL_TIME (3 * NS_PER_S)

/* The thread shares the control loop's core. */
#define THREAD_NICENESS 5

struct history_writer {
	pthread_t thread;
	/* Only the thread uses these. */
	struct history_file file;
	struct history_ageing ageing;
	bool ageing_due;

	pthread_mutex_t mutex; /* for all that follows */
	pthread_cond_t changed;
	struct queued *head;
	struct queued **tail;
	struct history_status status;
	int64_t keep;
	int64_t busy_since; /* 0 while the thread waits for work */
	bool closing;
	bool finished;
	bool abandoned; /* the caller gave up waiting, so the thread frees this */
	char path[];
};

static int64_t
monotonic_now(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * NS_PER_S + now.tv_nsec;
}

/* Returns false once the time has come. */
static bool
wait_until(struct history_writer *writer, int64_t time)
{
	const struct timespec deadline = {time / NS_PER_S, time % NS_PER_S};

	return pthread_cond_clockwait(&writer->changed, &writer->mutex, CLOCK_MONOTONIC,
				      &deadline) == 0;
}

static void
destroy(struct history_writer *writer)
{
	queued_free(writer->head, writer->status.waiting);
	pthread_cond_destroy(&writer->changed);
	pthread_mutex_destroy(&writer->mutex);
	free(writer);
}

/* Returns how many records were committed, and the last of them. Its `next` is the caller's. */
static uint64_t
store_batch(struct history_writer *writer, struct queued **record, uint64_t most,
	    struct cause *fault)
{
	const int64_t deadline = monotonic_now() + BATCH_TIME;
	uint64_t count = 0;

	history_file_begin(&writer->file);
	while (count < most) {
		queued_store(&writer->file.db, *record);
		if ((*record)->kind == QUEUED_INTERVAL) {
			history_ageing_note(&writer->ageing, &(*record)->interval);
			writer->ageing_due = true;
		}
		if (++count == most || writer->file.db.failed || monotonic_now() >= deadline)
			break;
		*record = (*record)->next;
	}
	return history_file_end(&writer->file, fault) < 0 ? 0 : count;
}

static void
age(struct history_writer *writer, struct cause *fault)
{
	struct history_ageing after = writer->ageing;
	bool more;

	history_file_begin(&writer->file);
	more = history_ageing_step(&writer->file.db, &after);
	if (history_file_end(&writer->file, fault) == 0) {
		writer->ageing = after;
		writer->ageing_due = more;
	}
}

/* Stores a batch and takes a step of ageing, during which it lets go of the mutex. */
static void
work(struct history_writer *writer)
{
	struct queued *const first = writer->head, *last = first;
	uint64_t count = MIN(writer->status.waiting, BATCH_RECORDS);
	struct cause fault = {""};

	writer->ageing.keep = writer->keep;
	writer->busy_since = monotonic_now();
	pthread_mutex_unlock(&writer->mutex);
	count = store_batch(writer, &last, count, &fault);
	/* Also after a failure, as dropping makes room in the file. */
	if (writer->ageing_due)
		age(writer, &fault);
	pthread_mutex_lock(&writer->mutex);

	writer->busy_since = 0;
	writer->status.fault = fault;
	writer->status.errors += fault.text[0] != '\0';
	if (count == 0)
		return;
	writer->head = last->next;
	if (writer->head == NULL)
		writer->tail = &writer->head;
	writer->status.waiting -= count;
	writer->status.written += count;
	pthread_mutex_unlock(&writer->mutex);
	queued_free(first, count);
	pthread_mutex_lock(&writer->mutex);
}

static void
await_work(struct history_writer *writer)
{
	const bool failed = writer->status.fault.text[0] != '\0';
	int64_t deadline;

	if (!failed && (writer->ageing_due || !writer->file.ready))
		return;
	while (!failed && !writer->closing && writer->head == NULL)
		pthread_cond_wait(&writer->changed, &writer->mutex);
	/* Records come in crowds, and a commit for each would write the same pages many times. */
	deadline = monotonic_now() + (failed ? RETRY_TIME : GATHER_TIME);
	while (!writer->closing && (failed || writer->status.waiting < BATCH_RECORDS))
		if (!wait_until(writer, deadline))
			break;
}

static void *
run(void *argument)
{
	struct history_writer *writer = argument;
	bool abandoned, stuck = false;

	setpriority(PRIO_PROCESS, gettid(), MAX(getpriority(PRIO_PROCESS, 0), THREAD_NICENESS));
	pthread_mutex_lock(&writer->mutex);
	while (!stuck) {
		const uint64_t written = writer->status.written;
		bool closing;

		await_work(writer);
		closing = writer->closing;
		if (closing && writer->head == NULL)
			break;
		work(writer);
		stuck = closing && writer->status.written == written;
	}
	writer->busy_since = monotonic_now();
	pthread_mutex_unlock(&writer->mutex);
	history_file_close(&writer->file);

	pthread_mutex_lock(&writer->mutex);
	writer->finished = true;
	abandoned = writer->abandoned;
	pthread_cond_broadcast(&writer->changed);
	pthread_mutex_unlock(&writer->mutex);
	if (abandoned)
		destroy(writer);
	return NULL;
}

struct history_writer *
history_writer_open(const char *path, struct cause *cause)
{
	const size_t size = strlen(path) + 1;
	struct history_writer *writer = calloc(1, sizeof(*writer) + size);
	sigset_t all, before;
	int rc;

	if (writer == NULL) {
		cause_write(cause, "%s: out of memory", path);
		return NULL;
	}
	memcpy(writer->path, path, size);
	writer->tail = &writer->head;
	pthread_mutex_init(&writer->mutex, NULL);
	pthread_cond_init(&writer->changed, NULL);
	if (history_file_open(&writer->file, writer->path, cause) < 0) {
		destroy(writer);
		return NULL;
	}
	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &before);
	rc = pthread_create(&writer->thread, NULL, run, writer);
	pthread_sigmask(SIG_SETMASK, &before, NULL);
	if (rc != 0) {
		cause_write(cause, "cannot start the thread that writes %s: %s", path,
			    strerror(rc));
		history_file_close(&writer->file);
		destroy(writer);
		return NULL;
	}
	pthread_setname_np(writer->thread, "history");
	return writer;
}

static bool
is_stalled(const struct history_writer *writer)
{
	return writer->busy_since != 0 && monotonic_now() - writer->busy_since >= STALL_TIME;
}

void
history_writer_close(struct history_writer *writer)
{
	pthread_t thread;
	bool finished;

	if (writer == NULL)
		return;
	thread = writer->thread;
	pthread_mutex_lock(&writer->mutex);
	writer->closing = true;
	pthread_cond_broadcast(&writer->changed);
	while (!writer->finished && !is_stalled(writer))
		wait_until(writer, (writer->busy_since ?: monotonic_now()) + STALL_TIME);
	finished = writer->finished;
	writer->abandoned = !finished;
	pthread_mutex_unlock(&writer->mutex);
	if (finished) {
		pthread_join(thread, NULL);
		destroy(writer);
	} else {
		pthread_detach(thread);
	}
}

void
history_writer_keep(struct history_writer *writer, int64_t keep_ns)
{
	pthread_mutex_lock(&writer->mutex);
	writer->keep = keep_ns;
	pthread_mutex_unlock(&writer->mutex);
}

struct history_status
history_writer_status(struct history_writer *writer)
{
	struct history_status status;

	pthread_mutex_lock(&writer->mutex);
	status = writer->status;
	/* The text stays the same, so that a caller can log each change of it. */
	if (is_stalled(writer))
		cause_write(&status.fault, "%s: the disk has stalled for over %" PRId64 " s",
			    writer->path, STALL_TIME / NS_PER_S);
	pthread_mutex_unlock(&writer->mutex);
	return status;
}

static void
put(struct history_writer *writer, const struct queued *model, const char *name)
{
	struct queued *record = queued_copy(model, name);

	pthread_mutex_lock(&writer->mutex);
	if (record == NULL ||
	    writer->status.waiting >=
		    (model->kind == QUEUED_INTERVAL ? MOST_INTERVALS : MOST_RECORDS)) {
		writer->status.lost++;
		free(record);
	} else {
		*writer->tail = record;
		writer->tail = &record->next;
		if (++writer->status.waiting == 1 || writer->status.waiting == BATCH_RECORDS)
			pthread_cond_broadcast(&writer->changed);
	}
	pthread_mutex_unlock(&writer->mutex);
}

void
history_put_sender(struct history_writer *writer, const struct history_sender *sender)
{
	const struct history_description description = {sender->target, sender->sla,
							sender->labels};

	put(writer, &(struct queued){.kind = QUEUED_SENDER, .sender = description}, sender->name);
}

void
history_put_interval(struct history_writer *writer, const char *sender,
		     const struct history_interval *interval)
{
	put(writer, &(struct queued){.kind = QUEUED_INTERVAL, .interval = *interval}, sender);
}

void
history_put_placement(struct history_writer *writer, const char *sender,
		      const struct history_placement *placement)
{
	put(writer, &(struct queued){.kind = QUEUED_PLACEMENT, .placement = *placement}, sender);
}

void
history_put_event(struct history_writer *writer, const char *sender,
		  const struct history_event *event)
{
	struct queued record = {.kind = QUEUED_EVENT, .event = *event};

	record.event.detail[HISTORY_DETAIL_SIZE - 1] = '\0';
	put(writer, &record, sender);
}

void
history_put_late(struct history_writer *writer, const char *sender, int64_t sent_at)
{
	put(writer, &(struct queued){.kind = QUEUED_LATE, .sent_at = sent_at}, sender);
}
