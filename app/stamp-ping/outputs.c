/* SPDX-License-Identifier: BSD-3-Clause */
#include "outputs.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/output.h"
#include "base/screen.h"
#include "base/text.h"
#include "signals.h"
#include "spool.h"
#include "text.h"

/* This holds some 400,000 rows of CSV. */
#define ROOM (64 << 20)

/* After a signal to stop, a reader may pause this long, and the wait as a whole has a limit. */
#define LONGEST_PAUSE NS_PER_S
#define LONGEST_WAIT (5 * NS_PER_S)

#define SHORTEST_NAP (100 * NS_PER_US)
#define LONGEST_NAP (20 * NS_PER_MS)

/* The files come first, under their own numbers. */
enum {
	OUTPUT_STDOUT = OUTPUT_FILES,
	OUTPUT_STDERR,
	OUTPUTS,
};

struct output {
	const char *name;
	struct spool *spool; /* NULL if it is not used, or shares another's */
	FILE *stream;
	int error_told;
	bool drops_told;
	bool wait_told;
	bool is_settled;
	bool is_stuck;
	bool has_failed;
	uint64_t written;
	int64_t written_at;
};

static struct output outputs[OUTPUTS];
static struct output_file files[OUTPUT_FILES];
static struct output *const out = &outputs[OUTPUT_STDOUT], *const err = &outputs[OUTPUT_STDERR];
static FILE *real_stdout, *real_stderr;

static int64_t
monotonic(void)
{
	return clock_read_ns(CLOCK_MONOTONIC);
}

/* Standard error shares the spool of standard output if both go to one place, to keep the order. */
static struct output *
carrier_of_stderr(void)
{
	return err->spool != NULL ? err : out;
}

static bool
go_to_one_place(int fd, int other_fd)
{
	struct stat one, other;

	return fstat(fd, &one) == 0 && fstat(other_fd, &other) == 0 &&
	       output_is_same_file(&one, &other) &&
	       (fcntl(fd, F_GETFL) & O_ACCMODE) == (fcntl(other_fd, F_GETFL) & O_ACCMODE);
}

/* Otherwise a socket would get the number of a closed descriptor, and our text with it. */
static void
fill_closed_descriptors(void)
{
	for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
		if (fcntl(fd, F_GETFD) < 0)
			(void)open("/dev/null", O_RDONLY);
}

static int
open_output(struct output *output, const char *name, struct spool *shared,
	    struct spool_config config, struct cause *cause)
{
	config.room = ROOM;
	output->name = name;
	output->spool = shared == NULL ? spool_create(&config) : NULL;
	if (shared != NULL || output->spool != NULL)
		output->stream = spool_stream(shared ?: output->spool);
	return output->stream == NULL ? cause_set(cause, EIO, "cannot write %s: %m", name) : 0;
}

int
outputs_start(struct cause *cause)
{
	fill_closed_descriptors();
	real_stdout = stdout;
	real_stderr = stderr;

	const bool shared = go_to_one_place(STDOUT_FILENO, STDERR_FILENO);

	if (open_output(out, "standard output", NULL,
			(struct spool_config){STDOUT_FILENO, .stays_open = shared}, cause) < 0 ||
	    open_output(err, "standard error", shared ? out->spool : NULL,
			(struct spool_config){STDERR_FILENO, .stays_open = true}, cause) < 0)
		return -EIO;
	/* The GNU C library lets a program assign these. */
	stdout = out->stream;
	stderr = err->stream;
	screen_set_columns(screen_measure(STDOUT_FILENO));
	return 0;
}

int
outputs_open_files(const struct options *options, struct cause *cause)
{
	if (output_files_open(files, options, cause) < 0)
		return -EINVAL;
	for (int i = 0; i < OUTPUT_FILES; i++) {
		const struct output_file *file = &files[i];
		const struct spool_config config = {file->fd, file->path, .replaces = true,
						    .is_document = i == FILE_REPORT};
		struct spool *shared = file->is_stdout   ? out->spool
				       : file->is_stderr ? carrier_of_stderr()->spool
							 : NULL;

		if (file->path != NULL &&
		    open_output(&outputs[i], file->path, shared, config, cause) < 0)
			return -EIO;
		if (file->is_stdout) {
			stdout = stderr;
			screen_set_columns(screen_measure(STDERR_FILENO));
		}
	}
	return 0;
}

FILE *
outputs_file(int which)
{
	return outputs[which].stream;
}

static void
close_stream(struct output *output)
{
	if (output->stream != NULL)
		fclose(output->stream);
	output->stream = NULL;
}

void
outputs_keep_old_files(void)
{
	for (int i = 0; i < OUTPUT_FILES; i++) {
		if (!files[i].had_content)
			continue;
		close_stream(&outputs[i]);
		fprintf(stderr, "stamp-ping: no probe was sent, so %s is left as it was\n",
			text_for_display(files[i].path).text);
	}
}

bool
outputs_stdout_is_taken(void)
{
	return files[FILE_CSV].is_stdout || files[FILE_REPORT].is_stdout;
}

bool
outputs_are_joined(void)
{
	return carrier_of_stderr() == out;
}

bool
outputs_can_show_progress(void)
{
	return isatty(STDERR_FILENO) && spool_state(carrier_of_stderr()->spool).is_idle &&
	       !(files[FILE_CSV].is_stdout && carrier_of_stderr() == out);
}

static void
complain(const struct output *output, const char *reason, const char *consequence)
{
	text_clear_progress();
	fprintf(stderr, "stamp-ping: cannot write %s: %s%s\n", text_for_display(output->name).text,
		reason, consequence);
}

static void
tell_news(struct output *output, const struct spool_state *state)
{
	if (state->error != 0 && state->error != output->error_told) {
		complain(output, strerror(state->error),
			 state->is_done ? "" : "; its lines wait in memory until there is room");
		output->error_told = state->error;
	}
	if (state->lines_dropped > 0 && !state->is_done && !output->drops_told) {
		complain(output,
			 state->drop_error != 0 ? strerror(state->drop_error)
						: "it does not keep up",
			 "; new lines are being dropped");
		output->drops_told = true;
	}
}

bool
outputs_check(bool is_endless)
{
	bool any_works = false, reader_left = false;

	for (struct output *output = outputs; output <= out; output++) {
		if (output->spool == NULL)
			continue;

		const struct spool_state state = spool_state(output->spool);

		tell_news(output, &state);
		any_works |= !state.is_done;
		reader_left |= output == out && state.error == EPIPE;
	}
	return any_works && !(reader_left && is_endless);
}

void
outputs_lift_limits(void)
{
	for (struct output *output = outputs; output < outputs + OUTPUTS; output++)
		if (output->spool != NULL)
			spool_lift_limit(output->spool);
}

/* `stuck` is why the wait was given up, or NULL. */
static void
settle(struct output *output, const struct spool_state *state, const char *stuck)
{
	const uint64_t missing = state->lines_dropped + state->lines_waiting;
	const uint64_t rows = missing - (missing > 0 && state->written == 0); /* less the header */
	const int error = state->error ?: state->drop_error;
	char consequence[64] = "";

	output->is_settled = true;
	output->is_stuck = stuck != NULL;
	output->has_failed = missing > 0 || state->error != 0 || stuck != NULL;
	if (output == &outputs[FILE_CSV] && rows > 0)
		snprintf(consequence, sizeof(consequence), "; %" PRIu64 " of its rows %s missing",
			 rows, rows == 1 ? "is" : "are");
	else if (output < out && files[output - outputs].had_content && state->written == 0)
		snprintf(consequence, sizeof(consequence), "; nothing of this run is in it");
	if (output->has_failed && (error == 0 || error != output->error_told || *consequence))
		complain(output, error != 0 ? strerror(error) : stuck ?: "it did not keep up",
			 consequence);
}

/* Without a signal, a reader is waited for as long as it likes, since it may be a pager. */
static const char *
reason_to_give_up(const struct output *output, const struct spool_state *state, int64_t now,
		  int64_t started_at, int64_t stopped_at)
{
	const bool paused = now - MAX(output->written_at, stopped_at) > LONGEST_PAUSE;

	if (!state->is_open)
		return paused || now - started_at > LONGEST_WAIT ? "nothing has opened it to read"
								 : NULL;
	if (now - stopped_at > LONGEST_WAIT)
		return "it is too slow";
	if (paused && !state->is_regular)
		return "nothing is reading it";
	return NULL;
}

static void
watch(struct output *output, bool ends, int64_t now, int64_t started_at, int64_t stopped_at)
{
	const struct spool_state state = spool_state(output->spool);

	if (state.written != output->written || output->written_at < started_at)
		output->written_at = now;
	output->written = state.written;

	const char *stuck = reason_to_give_up(output, &state, now, started_at, stopped_at);

	if (state.is_done || (state.is_idle && (!ends || !state.is_open))) {
		settle(output, &state, NULL);
	} else if (stuck != NULL) {
		settle(output, &state, stuck);
	} else if (output < out && !output->wait_told && signals_stop == 0 &&
		   now - output->written_at > LONGEST_PAUSE) {
		fprintf(stderr, "stamp-ping: waiting for %s to be read; Ctrl-C gives up\n",
			text_for_display(output->name).text);
		output->wait_told = true;
	}
}

/* `lasting` is an output among them that has not ended, or NULL. */
static void
await(struct output *first, struct output *last, const struct output *lasting)
{
	const int64_t started_at = monotonic();
	int64_t stopped_at = INT64_MAX;

	for (int64_t nap = SHORTEST_NAP;; nap = MIN(2 * nap, LONGEST_NAP)) {
		const int64_t now = monotonic();
		bool waits = false;

		if (signals_stop != 0)
			stopped_at = MIN(stopped_at, now);
		for (struct output *output = first; output <= last; output++) {
			if (output->spool == NULL || output->is_settled)
				continue;
			watch(output, output != lasting, now, started_at, stopped_at);
			waits |= !output->is_settled;
		}
		if (!waits)
			return;
		nanosleep(&(struct timespec){.tv_nsec = nap}, NULL);
	}
}

bool
outputs_finish(void)
{
	bool whole = true;

	stdout = real_stdout;
	for (struct output *output = outputs; output <= out; output++)
		close_stream(output);
	for (struct output *output = outputs; output <= out; output++)
		if (output->spool != NULL && output != carrier_of_stderr())
			spool_end(output->spool);
	await(outputs, out, carrier_of_stderr());
	for (struct output *output = outputs; output <= out; output++)
		whole &= !output->has_failed;
	for (int i = 0; i < OUTPUT_FILES; i++)
		output_file_discard(&files[i]);
	return whole;
}

bool
outputs_stdout_is_whole(void)
{
	return !out->has_failed;
}

void
outputs_close(void)
{
	struct output *carrier = carrier_of_stderr();

	if (carrier->spool != NULL) {
		spool_end(carrier->spool);
		carrier->is_settled = carrier->is_stuck;
		await(carrier, carrier, NULL);
	}
	stderr = real_stderr;
	close_stream(err);
	for (struct output *output = outputs; output < outputs + OUTPUTS; output++)
		if (output->spool != NULL)
			spool_destroy(output->spool);
}
