/* SPDX-License-Identifier: BSD-3-Clause */
#include "base/output.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <sys/resource.h>
#include <unistd.h>

/* The descriptor may be non-blocking, by the choice of another process that shares it. */
int
output_write(int fd, const char *text, size_t length, size_t *written)
{
	while (*written < length) {
		const ssize_t count = write(fd, text + *written, length - *written);

		if (count < 0 && errno == EAGAIN)
			poll(&(struct pollfd){fd, POLLOUT, 0}, 1, -1);
		else if (count <= 0)
			return count < 0 ? -errno : -EIO;
		else
			*written += count;
	}
	return 0;
}

int
output_reserve(int fd, off_t offset, size_t length)
{
	struct rlimit limit;

	if (getrlimit(RLIMIT_FSIZE, &limit) == 0 && offset + length > limit.rlim_cur)
		return -EFBIG;
	if (fallocate(fd, FALLOC_FL_KEEP_SIZE, offset, (off_t)length) < 0 &&
	    (errno == ENOSPC || errno == EDQUOT))
		return -errno;
	return 0;
}

int
output_flush(const char *path, FILE *file, struct cause *cause)
{
	if (file != NULL && (fflush(file) != 0 || ferror(file)))
		return cause_set(cause, EIO, "cannot write %s: %m", path);
	return 0;
}
