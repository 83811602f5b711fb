/* SPDX-License-Identifier: BSD-3-Clause */
#include "sink.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/output.h"
#include "base/util.h"

struct sink
sink_make(int fd, bool replaces)
{
	struct stat status;
	const bool is_regular = fstat(fd, &status) == 0 && S_ISREG(status.st_mode);

	return (struct sink){fd, is_regular, isatty(fd), .has_old_content = replaces && is_regular};
}

bool
sink_may_recover(const struct sink *sink, int error)
{
	return sink->is_regular && (error == ENOSPC || error == EDQUOT);
}

/* Writing in place keeps the file's owner, mode and links, which a rename would not. */
static int
replace_content(struct sink *sink, const char *text, size_t length, size_t *written)
{
	int rc = output_reserve(sink->fd, 0, length);

	if (rc < 0)
		return rc;
	lseek(sink->fd, 0, SEEK_SET);
	rc = output_write(sink->fd, text, length, written);
	if (rc < 0 && *written == 0)
		return rc;
	*written = rc < 0 ? 0 : length;
	if (ftruncate(sink->fd, *written) < 0)
		return rc ?: -errno;
	if (rc == 0) {
		sink->has_old_content = false;
		/* Then a file that logrotate has emptied goes on at its start. */
		fcntl(sink->fd, F_SETFL, O_APPEND);
	}
	return rc;
}

/* Returns how much of the text stays. If someone else has written after it, all of it must. */
static size_t
cut_half_line(int fd, const char *text, size_t written)
{
	const char *newline = memrchr(text, '\n', written);
	const size_t whole = newline != NULL ? newline + 1 - text : 0;
	const off_t end = lseek(fd, 0, SEEK_CUR), cut = end - (off_t)(written - whole);
	struct stat status;

	if (whole == written || fstat(fd, &status) < 0 || status.st_size != end ||
	    ftruncate(fd, cut) < 0)
		return written;
	lseek(fd, cut, SEEK_SET);
	return whole;
}

static int
extend_file(struct sink *sink, const char *text, size_t length, size_t *written)
{
	/* To cut the file at every try would make `tail -f` print it again each time. */
	int rc =
		sink->was_full ? output_reserve(sink->fd, lseek(sink->fd, 0, SEEK_CUR), length) : 0;

	rc = rc ?: output_write(sink->fd, text, length, written);
	sink->was_full = rc < 0;
	if (rc < 0)
		*written = cut_half_line(sink->fd, text, *written);
	return rc;
}

int
sink_write(struct sink *sink, const char *text, size_t length, size_t *written)
{
	*written = 0;
	if (sink->has_old_content)
		return replace_content(sink, text, length, written);
	if (sink->is_regular)
		return extend_file(sink, text, length, written);
	/* Small pieces let the caller see that a slow reader is still reading. */
	return output_write(sink->fd, text, MIN(length, PIPE_BUF), written);
}
