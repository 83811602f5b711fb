/* SPDX-License-Identifier: BSD-3-Clause */
#include "destination.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/output.h"
#include "memory.h"

struct output {
	const struct destination *to;
	char *text;
	size_t length;
	int fd; /* of the file that the user named, or -1 */
	struct stat status;
	bool is_new;              /* we made that file, and it is still empty */
	char real[PATH_MAX];      /* its path without symbolic links */
	char draft[PATH_MAX + 8]; /* the file that will replace it, or "" */
};

static int
failed(const char *what, struct cause *cause)
{
	return cause_set(cause, EIO, "cannot write %s: %m", what);
}

static bool
is_stdout(const struct output *output)
{
	return strcmp(output->to->path, "-") == 0;
}

static bool
same_file(const struct stat *a, const struct stat *b)
{
	return S_ISREG(a->st_mode) && output_is_same_file(a, b);
}

static bool
send_text(int fd, const struct output *output)
{
	errno = -output_write(fd, output->text, output->length, &(size_t){0});
	return errno == 0;
}

static void
render(struct output *output, const struct report *report)
{
	FILE *out = memory_need(open_memstream(&output->text, &output->length));

	output->to->write(out, report);

	const bool whole = !ferror(out);

	memory_need(fclose(out) == 0 && whole ? output->text : NULL);
}

/* Opening the file itself checks the user's right to write it, which a rename would not. */
static int
open_file(struct output *output, const struct output *first, struct cause *cause)
{
	const char *path = output->to->path;

	output->is_new = access(path, F_OK) < 0 && errno == ENOENT;
	output->fd = open(path, O_WRONLY | O_CREAT | O_NOCTTY | O_CLOEXEC, DEFFILEMODE);
	if (output->fd < 0 || fstat(output->fd, &output->status) < 0)
		return failed(path, cause);
	if (realpath(path, output->real) == NULL)
		output->real[0] = '\0';
	for (const struct output *other = first; other < output; other++)
		if (same_file(&output->status, &other->status))
			return cause_set(cause, EINVAL, "%s and %s name the same file",
					 other->to->option, output->to->option);
	return 0;
}

/* A file with a second name, or that reaches us open as /dev/stdout does, must stay that file. */
static bool
can_be_replaced(const struct output *output)
{
	struct stat inherited;

	for (int fd = 0; fd < output->fd; fd++)
		if (fstat(fd, &inherited) == 0 && same_file(&output->status, &inherited))
			return false;
	return S_ISREG(output->status.st_mode) && output->status.st_nlink == 1 &&
	       output->real[0] != '\0';
}

static void
discard_draft(struct output *output)
{
	if (output->draft[0] != '\0')
		unlink(output->draft);
	output->draft[0] = '\0';
}

/* Returns a new file beside the old one, with its owner and mode, or -1 if there can be none. */
static int
open_draft(struct output *output)
{
	snprintf(output->draft, sizeof(output->draft), "%s.XXXXXX", output->real);

	const int fd = can_be_replaced(output) ? mkostemp(output->draft, O_CLOEXEC) : -1;

	if (fd < 0) {
		output->draft[0] = '\0';
	} else if (fchown(fd, output->status.st_uid, output->status.st_gid) < 0 ||
		   fchmod(fd, output->status.st_mode & ACCESSPERMS) < 0) {
		close(fd);
		discard_draft(output);
		return -1;
	}
	return fd;
}

/* Before a file is overwritten in place, this finds a full disk on most file systems. */
static bool
reserve_room(const struct output *output)
{
	errno = -output_reserve(output->fd, 0, output->length);
	return errno == 0;
}

/* Does all that can fail without changing a file. A pipe or a device gets its text now. */
static int
prepare(struct output *output, struct cause *cause)
{
	const int fd = open_draft(output);
	const bool done = fd >= 0 ? send_text(fd, output) && fsync(fd) == 0
			  : S_ISREG(output->status.st_mode) ? reserve_room(output)
							    : send_text(output->fd, output);
	const int rc = done ? 0 : failed(output->to->path, cause);

	if (fd >= 0)
		close(fd);
	return rc;
}

/* A file that is mounted on its own, as in a container, cannot be renamed over. */
static int
commit(struct output *output, struct cause *cause)
{
	if (output->draft[0] != '\0' && rename(output->draft, output->real) == 0) {
		output->draft[0] = '\0';
	} else if (S_ISREG(output->status.st_mode)) {
		discard_draft(output);
		if (!send_text(output->fd, output) ||
		    ftruncate(output->fd, (off_t)output->length) < 0 || fsync(output->fd) < 0)
			return failed(output->to->path, cause);
	}
	output->is_new = false;
	return 0;
}

static int
write_files(struct output *outputs, size_t count, struct cause *cause)
{
	int rc = 0;

	for (size_t i = 0; i < count && rc == 0; i++)
		rc = is_stdout(&outputs[i]) ? 0 : open_file(&outputs[i], outputs, cause);
	for (size_t i = 0; i < count && rc == 0; i++)
		rc = is_stdout(&outputs[i]) ? 0 : prepare(&outputs[i], cause);
	for (size_t i = 0; i < count && rc == 0; i++)
		rc = commit(&outputs[i], cause);
	for (size_t i = 0; i < count; i++) {
		discard_draft(&outputs[i]);
		if (outputs[i].is_new && outputs[i].real[0] != '\0')
			unlink(outputs[i].real);
		if (outputs[i].fd >= 0)
			close(outputs[i].fd);
	}
	return rc;
}

int
destinations_write(const struct destination *destinations, size_t count,
		   const struct report *report, struct cause *cause)
{
	struct output *outputs = memory_need(calloc(count, sizeof(*outputs)));
	size_t wanted = 0;

	for (size_t i = 0; i < count; i++) {
		if (destinations[i].path == NULL)
			continue;
		outputs[wanted] = (struct output){.to = &destinations[i], .fd = -1};
		render(&outputs[wanted++], report);
	}

	int rc = write_files(outputs, wanted, cause);

	for (size_t i = 0; i < wanted; i++) {
		if (rc == 0 && is_stdout(&outputs[i]) && !send_text(STDOUT_FILENO, &outputs[i]))
			rc = failed("the output", cause);
		free(outputs[i].text);
	}
	free(outputs);
	return rc;
}
