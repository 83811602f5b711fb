/* SPDX-License-Identifier: BSD-3-Clause */
#include "spool.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "clock/system.h"
#include "sink.h"

/* A pipe takes this much whole or not at all, so its reader never gets half a line. */
#define CHUNK_SIZE PIPE_BUF

/* The writer pauses when it has caught up, so that a fast run does not wake it for each line. */
#define BATCH_PAUSE (5 * NS_PER_MS)
#define FULL_DISK_PAUSE (200 * NS_PER_MS)

#define STACK_SIZE (256 << 10)

struct chunk {
	struct chunk *next;
	char *text;
	size_t size;
	size_t length;
	size_t written;
	bool is_taken; /* by the writer, so that nothing may be added */
};

struct spool {
	struct spool_config config;
	struct sink sink; /* only the writer uses it */
	pthread_t writer;

	pthread_mutex_t mutex; /* guards all below, and is never held during a write */
	pthread_cond_t has_text;
	pthread_cond_t has_ended;
	struct chunk *head;
	struct chunk *tail;
	size_t used;
	struct spool_state state;
	bool in_line;
	bool drops_line;
	bool ended;
};

static uint64_t
count_lines(const char *text, size_t length)
{
	uint64_t lines = 0;

	for (const char *at = text; (at = memchr(at, '\n', text + length - at)) != NULL; at++)
		lines++;
	return lines;
}

static bool
needs_new_chunk(const struct spool *spool, size_t length)
{
	const struct chunk *tail = spool->tail;

	if (tail == NULL || tail->is_taken)
		return true;
	if (spool->in_line || spool->config.is_document)
		return false;
	/* The first line goes alone, since the old content stays unless all of a chunk fits. */
	return tail->length + length > CHUNK_SIZE ||
	       (spool->config.replaces && spool->state.written == 0 && tail == spool->head);
}

static bool
append(struct spool *spool, const char *text, size_t length)
{
	if (needs_new_chunk(spool, length)) {
		struct chunk *chunk = calloc(1, sizeof(*chunk));

		if (chunk == NULL)
			return false;
		*(spool->tail != NULL ? &spool->tail->next : &spool->head) = chunk;
		spool->tail = chunk;
	}

	struct chunk *tail = spool->tail;

	if (tail->text == NULL || tail->length + length > tail->size) {
		const size_t size = MAX(CHUNK_SIZE, 2 * tail->length + length);
		char *grown = realloc(tail->text, size);

		if (grown == NULL)
			return false;
		spool->used += size - tail->size;
		tail->text = grown;
		tail->size = size;
	}
	memcpy(tail->text + tail->length, text, length);
	tail->length += length;
	return true;
}

static void
note_dropped(struct spool_state *state, uint64_t lines, int error)
{
	if (state->lines_dropped == 0)
		state->drop_error = error;
	state->lines_dropped += lines;
}

/* The stream is line-buffered, so the text is whole lines unless one is very long or is flushed. */
static ssize_t
take_text(void *cookie, const char *text, size_t length)
{
	struct spool *spool = cookie;
	const uint64_t lines = count_lines(text, length);

	if (length == 0)
		return 0;
	pthread_mutex_lock(&spool->mutex);
	if (!spool->in_line)
		spool->drops_line = spool->used >= spool->config.room;
	if (spool->drops_line || spool->state.is_done)
		note_dropped(&spool->state, lines, spool->state.error);
	else if (!append(spool, text, length))
		note_dropped(&spool->state, MAX(lines, 1), ENOMEM);
	else
		spool->state.lines_waiting += lines;
	spool->in_line = text[length - 1] != '\n';
	pthread_mutex_unlock(&spool->mutex);
	pthread_cond_signal(&spool->has_text);
	return length;
}

/* Only a terminal is given an unfinished line, which shows the progress. */
static bool
has_work(const struct spool *spool)
{
	if (spool->head == NULL || spool->ended)
		return spool->head != NULL;
	return !spool->config.is_document && (spool->head != spool->tail || !spool->in_line ||
					      spool->drops_line || spool->sink.is_terminal);
}

static void
pause_writer(struct spool *spool, int64_t time)
{
	const int64_t end = clock_read_ns(CLOCK_MONOTONIC) + time;

	if (!spool->ended)
		pthread_cond_clockwait(&spool->has_ended, &spool->mutex, CLOCK_MONOTONIC,
				       &(struct timespec){end / NS_PER_S, end % NS_PER_S});
}

static void
free_head(struct spool *spool)
{
	struct chunk *chunk = spool->head;

	spool->head = chunk->next;
	spool->tail = spool->head != NULL ? spool->tail : NULL;
	spool->used -= chunk->size;
	free(chunk->text);
	free(chunk);
}

/* Writes some of the first chunk. Returns false if there is no point in going on. */
static bool
write_head(struct spool *spool)
{
	struct chunk *chunk = spool->head;
	const char *text = chunk->text + chunk->written;
	const bool is_last_try = spool->ended;
	size_t written;

	chunk->is_taken = true;
	pthread_mutex_unlock(&spool->mutex);

	const int error = -sink_write(&spool->sink, text, chunk->length - chunk->written, &written);
	const uint64_t lines = count_lines(text, written);

	pthread_mutex_lock(&spool->mutex);
	chunk->written += written;
	spool->state.written += written;
	spool->state.lines_waiting -= lines;
	spool->state.error = error;
	if (chunk->written == chunk->length)
		free_head(spool);
	if (error != 0 && (is_last_try || !sink_may_recover(&spool->sink, error)))
		return false;
	if (error != 0 || spool->head == NULL)
		pause_writer(spool, error != 0 ? FULL_DISK_PAUSE : BATCH_PAUSE);
	return true;
}

static void *
run_writer(void *argument)
{
	struct spool *spool = argument;
	const struct spool_config *config = &spool->config;
	const int fd = config->fd >= 0 ? config->fd : open(config->fifo, O_WRONLY | O_CLOEXEC);
	int error = fd < 0 ? errno : 0;

	spool->sink = sink_make(fd, config->replaces);
	pthread_mutex_lock(&spool->mutex);
	spool->state.is_open = true;
	spool->state.is_regular = spool->sink.is_regular;
	while (error == 0 && (spool->head != NULL || !spool->ended)) {
		if (!has_work(spool))
			pthread_cond_wait(&spool->has_text, &spool->mutex);
		else if (!write_head(spool))
			error = spool->state.error;
	}

	/* A network file system may report a failed write only when the file is closed. */
	const bool closes = fd >= 0 && !config->stays_open, has_written = spool->state.written > 0;

	pthread_mutex_unlock(&spool->mutex);
	if (closes && close(fd) < 0 && has_written && error == 0)
		error = errno;
	pthread_mutex_lock(&spool->mutex);
	while (spool->head != NULL)
		free_head(spool);
	note_dropped(&spool->state, spool->state.lines_waiting, error);
	spool->state.lines_waiting = 0;
	spool->state.error = error;
	spool->state.is_done = true;
	pthread_mutex_unlock(&spool->mutex);
	return NULL;
}

/* Signals are for the main thread. SIGTTOU is how a terminal holds back a background job. */
static int
start_writer(struct spool *spool)
{
	pthread_attr_t attributes;
	sigset_t blocked;

	sigfillset(&blocked);
	sigdelset(&blocked, SIGTTOU);
	pthread_attr_init(&attributes);
	pthread_attr_setstacksize(&attributes, STACK_SIZE);

	const int error = pthread_attr_setsigmask_np(&attributes, &blocked)
				  ?: pthread_create(&spool->writer, &attributes, run_writer, spool);

	pthread_attr_destroy(&attributes);
	return error;
}

struct spool *
spool_create(const struct spool_config *config)
{
	struct spool *spool = malloc(sizeof(*spool));

	if (spool == NULL)
		return NULL;
	*spool = (struct spool){
		.config = *config,
		.mutex = PTHREAD_MUTEX_INITIALIZER,
		.has_text = PTHREAD_COND_INITIALIZER,
		.has_ended = PTHREAD_COND_INITIALIZER,
		.state.is_open = config->fd >= 0,
	};

	const int error = start_writer(spool);

	if (error == 0)
		return spool;
	free(spool);
	errno = error;
	return NULL;
}

FILE *
spool_stream(struct spool *spool)
{
	FILE *stream = fopencookie(spool, "w", (cookie_io_functions_t){.write = take_text});

	if (stream != NULL)
		setvbuf(stream, NULL, _IOLBF, 0);
	return stream;
}

void
spool_lift_limit(struct spool *spool)
{
	pthread_mutex_lock(&spool->mutex);
	spool->config.room = SIZE_MAX;
	pthread_mutex_unlock(&spool->mutex);
}

void
spool_end(struct spool *spool)
{
	pthread_mutex_lock(&spool->mutex);
	spool->ended = true;
	pthread_cond_signal(&spool->has_text);
	pthread_cond_signal(&spool->has_ended);
	pthread_mutex_unlock(&spool->mutex);
}

struct spool_state
spool_state(struct spool *spool)
{
	pthread_mutex_lock(&spool->mutex);

	struct spool_state state = spool->state;

	state.is_idle = spool->head == NULL;
	pthread_mutex_unlock(&spool->mutex);
	return state;
}

void
spool_destroy(struct spool *spool)
{
	if (!spool_state(spool).is_done) {
		pthread_detach(spool->writer);
		return;
	}
	pthread_join(spool->writer, NULL);
	free(spool);
}
