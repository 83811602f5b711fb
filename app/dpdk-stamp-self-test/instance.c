/* SPDX-License-Identifier: BSD-3-Clause */
#include "instance.h"

#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <libgen.h>
#include <signal.h>
#include <stdarg.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "clock/system.h"

#define POLL_NS (10 * NS_PER_MS)

/* Clearing hugepages and loading a NIC's firmware can take tens of seconds. */
#define START_TIMEOUT_NS (300 * NS_PER_S)
#define STOP_TIMEOUT_NS (30 * NS_PER_S)

#define MAX_LOG_LINES 50

static volatile sig_atomic_t interrupted;

static void
on_signal(int signal)
{
	(void)signal;
	interrupted = true;
}

int
instance_init(struct instance *instance, struct cause *cause)
{
	/* It is installed beside us. In a build tree each program has a folder. */
	static const char *const places[] = {"dpdk-stamp", "../dpdk-stamp/dpdk-stamp"};
	const struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_RESTART};
	char self[PATH_MAX] = "";

	*instance = (struct instance){0};
	sigaction(SIGINT, &action, NULL);
	sigaction(SIGTERM, &action, NULL);
	snprintf(instance->file_prefix, sizeof(instance->file_prefix), "self-test-%d", getpid());
	if (readlink("/proc/self/exe", self, sizeof(self) - 1) < 0)
		return cause_set(cause, EIO, "cannot read /proc/self/exe: %m");

	const char *folder = dirname(self);

	for (size_t i = 0; i < ARRAY_SIZE(places); i++) {
		snprintf(instance->program, sizeof(instance->program), "%s/%s", folder, places[i]);
		if (access(instance->program, X_OK) == 0)
			return shell_socket_address(instance->file_prefix, &instance->address,
						    cause);
	}
	return cause_set(cause, ENOENT, "there is no dpdk-stamp in %s", folder);
}

static int
spawn(struct instance *instance, const char *const *words, struct cause *cause)
{
	const int fd = memfd_create("log", MFD_CLOEXEC);

	instance->log = fd >= 0 ? fdopen(fd, "r") : NULL;
	if (instance->log == NULL || fcntl(fd, F_SETFL, O_APPEND) < 0)
		return cause_set(cause, EIO, "cannot keep dpdk-stamp's log: %m");

	const pid_t pid = fork();

	if (pid < 0)
		return cause_set(cause, EIO, "cannot start dpdk-stamp: %m");
	if (pid > 0) {
		instance->pid = pid;
		return 0;
	}
	/* It must not go on flooding if we are killed. Ctrl-C is for us alone, to end in order. */
	prctl(PR_SET_PDEATHSIG, SIGTERM);
	setsid();
	dup2(fd, STDOUT_FILENO);
	dup2(fd, STDERR_FILENO);
	execv(instance->program, (char *const *)words);
	perror(instance->program);
	_exit(EXIT_FAILURE);
}

static json_t *
read_log(FILE *log)
{
	json_t *lines = json_array();
	char line[1024];

	rewind(log);
	while (fgets(line, sizeof(line), log) != NULL) {
		line[strcspn(line, "\n")] = '\0';
		if (json_array_size(lines) == MAX_LOG_LINES)
			json_array_remove(lines, 0);
		json_array_append_new(lines, json_text(line));
	}
	return lines;
}

/* Returns 0 while it runs. A program that gives up says why in its last line. */
static int
check_running(struct instance *instance, struct cause *cause)
{
	int status = 0;

	if (instance->pid != 0 && waitpid(instance->pid, &status, WNOHANG) == 0)
		return 0;
	instance->pid = 0;
	if (WIFSIGNALED(status))
		return cause_set(cause, ECHILD, "dpdk-stamp was ended by a signal: %s",
				 strsignal(WTERMSIG(status)));

	json_t *lines = read_log(instance->log);

	cause_write(cause, "%s",
		    json_string_value(json_array_get(lines, json_array_size(lines) - 1))
			    ?: "dpdk-stamp has ended");
	json_decref(lines);
	return -ECHILD;
}

static void
sleep_ns(int64_t ns)
{
	nanosleep(&(struct timespec){ns / NS_PER_S, ns % NS_PER_S}, NULL);
}

int
instance_pause(struct instance *instance, int64_t ns, struct cause *cause)
{
	if (!interrupted)
		sleep_ns(ns);
	return interrupted ? cause_set(cause, EINTR, "interrupted")
			   : check_running(instance, cause);
}

json_t *
instance_version(struct instance *instance)
{
	struct cause ignored;
	int status = -1;

	if (spawn(instance, (const char *const[]){instance->program, "--version", NULL},
		  &ignored) == 0)
		waitpid(instance->pid, &status, 0);
	instance->pid = 0;

	json_t *lines = instance_stop(instance);
	json_t *version = status == 0 ? json_incref(json_array_get(lines, 0)) : NULL;

	json_decref(lines);
	return version ?: json_null();
}

int
instance_start(struct instance *instance, const struct options *options, const char *const *first,
	       struct cause *cause)
{
	size_t first_count = 0, count = 0;

	while (first[first_count] != NULL)
		first_count++;

	const char **words = calloc(
		options->eal_count + 2 * first_count + options->passed_count + 5, sizeof(*words));

	if (words == NULL)
		return cause_set(cause, ENOMEM, "out of memory");
	words[count++] = instance->program;
	words[count++] = "--file-prefix";
	words[count++] = instance->file_prefix;
	for (int i = 0; i < options->eal_count; i++)
		words[count++] = options->eal[i];
	words[count++] = "--";
	for (size_t i = 0; i < first_count; i++) {
		words[count++] = "-e";
		words[count++] = first[i];
	}
	memcpy(words + count, options->passed, options->passed_count * sizeof(*words));

	const int64_t deadline_ns = clock_read_ns(CLOCK_MONOTONIC) + START_TIMEOUT_NS;
	int rc = spawn(instance, words, cause);

	free(words);
	while (rc == 0 && !shell_socket_is_served(&instance->address))
		rc = clock_read_ns(CLOCK_MONOTONIC) < deadline_ns
			     ? instance_pause(instance, POLL_NS, cause)
			     : cause_set(cause, ETIMEDOUT, "dpdk-stamp does not get ready");
	return rc;
}

int
instance_ask(struct instance *instance, json_t **data, struct cause *cause, const char *format, ...)
{
	char command[512];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(command, sizeof(command), format, arguments);
	va_end(arguments);

	json_t *answer = shell_ask(&instance->address, "command", command, cause);
	int rc = 0;

	/* If it has closed its socket to exit, its last words say more than the socket's error. */
	if (answer == NULL)
		rc = instance_pause(instance, NS_PER_S, cause) ?: -EIO;
	else if (json_get(answer, "error") != NULL)
		rc = cause_set(cause, EINVAL, "%s", json_get_text(answer, "error"));
	else if (data != NULL)
		*data = json_incref(json_get(answer, "data"));
	json_decref(answer);
	return rc;
}

static int
remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk)
{
	(void)status;
	(void)kind;
	(void)walk;
	return remove(path);
}

static void
end_process(pid_t pid)
{
	const int64_t deadline_ns = clock_read_ns(CLOCK_MONOTONIC) + STOP_TIMEOUT_NS;

	kill(pid, SIGTERM);
	while (waitpid(pid, NULL, WNOHANG) == 0) {
		if (clock_read_ns(CLOCK_MONOTONIC) > deadline_ns)
			kill(pid, SIGKILL);
		sleep_ns(POLL_NS);
	}
}

json_t *
instance_stop(struct instance *instance)
{
	char folder[PATH_MAX];
	struct cause ignored;

	if (instance->pid != 0)
		end_process(instance->pid);
	instance->pid = 0;
	if (instance->log == NULL)
		return json_array();
	/* DPDK leaves its folder behind, and no later run has this file prefix. */
	if (runtime_path(instance->file_prefix, "", folder, sizeof(folder), &ignored) == 0)
		nftw(folder, remove_entry, 1, FTW_DEPTH | FTW_PHYS);

	json_t *lines = read_log(instance->log);

	fclose(instance->log);
	instance->log = NULL;
	return lines;
}
