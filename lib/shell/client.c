/* SPDX-License-Identifier: BSD-3-Clause */
#include "shell/client.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/json.h"
#include "base/output.h"
#include "base/screen.h"
#include "base/words.h"

/* This outlasts the slowest commands: a very large reload, or one that waits for a stuck worker. */
#define ANSWER_TIMEOUT_S 60

int
runtime_path(const char *file_prefix, const char *name, char *path, size_t size,
	     struct cause *cause)
{
	const char *base = getenv("RUNTIME_DIRECTORY") ?: getuid() == 0 ? "/var/run" : getenv("XDG_RUNTIME_DIR") ?: "/tmp";

	if ((size_t)snprintf(path, size, "%s/dpdk/%s/%s", base, file_prefix, name) >= size)
		return cause_set(cause, ENAMETOOLONG,
				 "the file prefix makes a path under %s too long for a socket",
				 base);
	return 0;
}

int
shell_socket_address(const char *file_prefix, struct sockaddr_un *address, struct cause *cause)
{
	*address = (struct sockaddr_un){.sun_family = AF_UNIX};
	return runtime_path(file_prefix, "stamp.sock", address->sun_path, sizeof(address->sun_path),
			    cause);
}

bool
shell_socket_is_served(const struct sockaddr_un *address)
{
	int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
	bool served =
		fd >= 0 && connect(fd, (const struct sockaddr *)address, sizeof(*address)) == 0;

	if (fd >= 0)
		close(fd);
	return served;
}

static int
connect_to(const struct sockaddr_un *address, struct cause *cause)
{
	const struct timeval timeout = {.tv_sec = ANSWER_TIMEOUT_S};
	int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);

	if (fd >= 0 && setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof(timeout)) == 0 &&
	    setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof(timeout)) == 0 &&
	    connect(fd, (const struct sockaddr *)address, sizeof(*address)) == 0)
		return fd;
	if (errno == ENOENT || errno == ECONNREFUSED)
		cause_write(
			cause,
			"no dpdk-stamp is running at %s; start one as this user, or name its file prefix with -f",
			address->sun_path);
	else
		cause_write(cause, "%s: %s", address->sun_path, strerror(errno));
	if (fd >= 0)
		close(fd);
	return -ENOTCONN;
}

static int
send_text(const char *text, size_t length, void *fd)
{
	return send(*(int *)fd, text, length, MSG_NOSIGNAL) == (ssize_t)length ? 0 : -1;
}

static size_t
receive_text(void *buffer, size_t size, void *fd)
{
	return recv(*(int *)fd, buffer, size, 0);
}

json_t *
shell_ask_for(FILE *reader, const struct sockaddr_un *address, const char *verb, const char *text,
	      struct cause *cause)
{
	json_t *request = json_pack("{ss}", verb, text), *answer = NULL;
	char directory[PATH_MAX];

	if (request == NULL) {
		cause_write(cause, "the command is not UTF-8 text");
		return NULL;
	}
	if (getcwd(directory, sizeof(directory)) != NULL)
		json_put(request, "directory", json_string(directory));
	if (reader != NULL)
		json_put_int(request, "columns", screen_measure(fileno(reader)));

	char *line = json_dumps(request, JSON_COMPACT);
	int fd = connect_to(address, cause);

	if (fd >= 0) {
		if (line != NULL && send_text(line, strlen(line), &fd) == 0 &&
		    send_text("\n", 1, &fd) == 0)
			answer =
				json_load_callback(receive_text, &fd, JSON_DISABLE_EOF_CHECK, NULL);
		if (answer == NULL)
			cause_write(cause, "dpdk-stamp did not answer");
		close(fd);
	}
	free(line);
	json_decref(request);
	return answer;
}

json_t *
shell_ask(const struct sockaddr_un *address, const char *verb, const char *text,
	  struct cause *cause)
{
	return shell_ask_for(NULL, address, verb, text, cause);
}

static char *
join_expanded(const struct words *words, const char *full)
{
	char *line = NULL;
	size_t size;
	FILE *out = open_memstream(&line, &size);

	if (out == NULL)
		return NULL;
	for (unsigned int i = 0; i < words->count; i++) {
		const size_t length = strcspn(full, "\n");

		fputs(i > 0 ? " " : "", out);
		if (length > 0)
			fwrite(full, 1, length, out);
		else
			words_print_quoted(out, words->word[i]);
		full += length + (full[length] == '\n');
	}
	fclose(out);
	return line;
}

char *
client_expand(const struct sockaddr_un *address, const char *line)
{
	struct cause ignored;
	struct words words;
	json_t *answer = shell_ask(address, "expand", line, &ignored);
	const char *full = json_get_text(answer, "output");
	char *expanded =
		full[strspn(full, "\n")] != '\0' && words_split(&words, line, &ignored) == 0
			? join_expanded(&words, full)
			: NULL;

	json_decref(answer);
	return expanded;
}

char *
question_subject(const char *line)
{
	size_t length = strlen(line);
	struct words words;

	while (length > 0 && line[length - 1] == ' ')
		length--;

	char *subject = length > 0 && line[length - 1] == '?' ? strndup(line, length - 1) : NULL;

	if (subject != NULL && words_split_unfinished(&words, subject) == (int)length - 1)
		return subject;
	free(subject);
	return NULL;
}

static void
print_error(const char *text)
{
	screen_set_columns(screen_measure(STDERR_FILENO));
	screen_print(text, fprintf(stderr, "error: "), 2, stderr);
}

int
client_flush(void)
{
	struct cause cause;

	if (output_flush("standard output", stdout, &cause) == 0)
		return 0;
	print_error(cause.text);
	clearerr(stdout);
	return -EIO;
}

int
client_run(const struct sockaddr_un *address, const char *command, bool as_json)
{
	struct cause cause;
	json_t *answer = shell_ask_for(as_json ? NULL : stdout, address, "command", command, &cause)
				 ?: json_pack("{ss}", "error", cause.text);
	const char *error = json_string_value(json_object_get(answer, "error"));
	int rc = answer == NULL || error != NULL ? -EINVAL : 0;

	if (as_json) {
		json_dumpf(json_object_get(answer, "data") ?: answer, stdout, 0);
		putchar('\n');
	} else {
		fputs(json_string_value(json_object_get(answer, "output")) ?: "", stdout);
	}
	rc = client_flush() ?: rc;
	if (error != NULL)
		print_error(error);
	json_decref(answer);
	return rc;
}
