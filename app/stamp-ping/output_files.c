/* SPDX-License-Identifier: BSD-3-Clause */
#include "output_files.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/output.h"

#define OPEN_FLAGS (O_WRONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK)

static const char *const option_names[OUTPUT_FILES] = {"--csv", "--report"};

/* Any number of outputs can share a terminal or /dev/null. */
static bool
is_same(const char *path, const struct stat *other)
{
	struct stat status;

	return stat(path, &status) == 0 && !S_ISCHR(status.st_mode) &&
	       output_is_same_file(&status, other);
}

static bool
names_descriptor(const char *path, int fd)
{
	struct stat status;

	return fstat(fd, &status) == 0 && is_same(path, &status);
}

static bool
name_one_file(const char *path, const char *other)
{
	struct stat status;

	return other != NULL && stat(other, &status) == 0 && is_same(path, &status);
}

static int
open_file(struct output_file *file, struct cause *cause)
{
	struct stat status;

	file->fd = open(file->path, OPEN_FLAGS | O_CREAT | O_EXCL, DEFFILEMODE);
	file->was_created = file->fd >= 0;
	if (file->fd < 0 && errno == EEXIST)
		file->fd = open(file->path, OPEN_FLAGS | O_CREAT, DEFFILEMODE);

	const int error = errno;
	const bool exists = stat(file->path, &status) == 0;

	if (file->fd < 0 && !(error == ENXIO && exists && S_ISFIFO(status.st_mode)))
		return cause_set(cause, EIO, "cannot write %s: %s", file->path, strerror(error));
	file->had_content = exists && S_ISREG(status.st_mode) && status.st_size > 0;
	return 0;
}

/* `on_stdout` is the option that has taken standard output, or NULL. */
static int
place_file(struct output_file *file, const char *option, const char **on_stdout,
	   const struct options *options, struct cause *cause)
{
	file->is_stdout =
		strcmp(file->path, "-") == 0 || names_descriptor(file->path, STDOUT_FILENO);
	if (file->is_stdout && *on_stdout != NULL)
		return cause_set(cause, EINVAL,
				 "%s and %s cannot both write to standard output; give %s a file",
				 *on_stdout, option, option);
	if (file->is_stdout) {
		*on_stdout = option;
		return 0;
	}
	if (name_one_file(file->path, options->key_file) ||
	    name_one_file(file->path, options->passphrase_file))
		return cause_set(cause, EINVAL, "%s would write over %s, which holds your secret",
				 option, file->path);
	file->is_stderr = names_descriptor(file->path, STDERR_FILENO);
	return file->is_stderr ? 0 : open_file(file, cause);
}

int
output_files_open(struct output_file files[OUTPUT_FILES], const struct options *options,
		  struct cause *cause)
{
	struct output_file *csv = &files[FILE_CSV], *report = &files[FILE_REPORT];
	const char *on_stdout = options->json ? "--json" : NULL;
	int rc = 0;

	*csv = (struct output_file){options->csv, .fd = -1};
	*report = (struct output_file){options->report, .fd = -1};
	for (size_t i = 0; i < OUTPUT_FILES && rc == 0; i++)
		if (files[i].path != NULL)
			rc = place_file(&files[i], option_names[i], &on_stdout, options, cause);
	if (rc == 0 && csv->path != NULL && !csv->is_stdout && !report->is_stdout &&
	    name_one_file(csv->path, report->path))
		rc = cause_set(cause, EINVAL, "--csv and --report name the same file, %s",
			       csv->path);
	for (size_t i = 0; i < OUTPUT_FILES && rc < 0; i++) {
		if (files[i].fd >= 0)
			close(files[i].fd);
		output_file_discard(&files[i]);
		files[i] = (struct output_file){.fd = -1};
	}
	return rc;
}

void
output_file_discard(const struct output_file *file)
{
	struct stat status;

	if (file->was_created && lstat(file->path, &status) == 0 && S_ISREG(status.st_mode) &&
	    status.st_size == 0)
		unlink(file->path);
}
