/* SPDX-License-Identifier: BSD-3-Clause */
#include "eal_log.h"

#include <errno.h>
#include <rte_eal.h>
#include <rte_log.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/log.h"

/* One failure often prints several of these messages, and the first row that matches is used. */
static const struct {
	const char *symptom;
	const char *advice;
} failures[] = {
	{"unrecognized option", "an EAL option is unknown; 'dpdk-stamp --help --' lists them"},
	{"invalid option", "an EAL option is unknown; 'dpdk-stamp --help --' lists them"},
	{"unavailable",
	 "an EAL option names a CPU that this process does not have; check -l or --lcores against 'nproc'"},
	{"Cannot get hugepage information",
	 "no hugepages can be used; give --iface NAME, which needs none, or reserve some for a PCI port ('dpdk-stamp-prepare-host NIC' or 'dpdk-hugepages.py --setup 1G', as root)"},
	{"Cannot create runtime directory",
	 "DPDK cannot make its runtime folder; run as root, or set XDG_RUNTIME_DIR"},
	{"Cannot create lock",
	 "another DPDK process has this file prefix; choose another with the EAL option --file-prefix"},
	{"Cannot init memory",
	 "DPDK cannot get its memory; reserve more hugepages, or ask for less with the EAL option -m"},
};

/*
 * Both standard streams are redirected to a file while EAL starts, because it writes to them
 * directly. On some errors it exits without returning.
 */
static struct {
	int file;
	int saved[2];
} capture = {.file = -1};

static void
begin_capture(void)
{
	capture.file = memfd_create("eal-log", MFD_CLOEXEC);
	for (int i = 0; i < 2 && capture.file >= 0; i++) {
		capture.saved[i] = dup(STDOUT_FILENO + i);
		dup2(capture.file, STDOUT_FILENO + i);
	}
}

static void
end_capture(char *text, size_t size)
{
	text[0] = '\0';
	if (capture.file < 0)
		return;
	fflush(stdout);
	for (int i = 0; i < 2; i++) {
		dup2(capture.saved[i], STDOUT_FILENO + i);
		close(capture.saved[i]);
	}

	ssize_t length = pread(capture.file, text, size - 1, 0);

	text[MAX(length, 0)] = '\0';
	close(capture.file);
	capture.file = -1;
}

static void
explain(const char *text, struct cause *cause)
{
	for (size_t i = 0; i < ARRAY_SIZE(failures); i++) {
		if (strstr(text, failures[i].symptom) != NULL) {
			cause_write(cause, "%s", failures[i].advice);
			return;
		}
	}
	cause_write(cause, "DPDK did not start: %.*s (--verbose shows more)",
		    (int)strcspn(text, "\n"), text);
}

static void
explain_at_exit(void)
{
	char text[BUFSIZ];
	struct cause cause;

	if (capture.file < 0)
		return;
	end_capture(text, sizeof(text));
	explain(text, &cause);
	log_info("%s", cause.text);
}

/* rte_panic() calls abort(), which still ends the process after this handler returns. */
static void
explain_at_abort(int number)
{
	(void)number;
	explain_at_exit();
}

int
eal_init_logged(int argc, char **argv, bool verbose, struct cause *cause)
{
	char text[BUFSIZ];

	if (verbose)
		return rte_eal_init(argc, argv) < 0 ? cause_set(cause, EINVAL, "DPDK did not start")
						    : 0;
	/* A stream of our own also keeps the messages out of syslog. */
	rte_openlog_stream(stderr);
	rte_log_set_global_level(RTE_LOG_ERR);
	atexit(explain_at_exit);
	begin_capture();

	struct sigaction usual;

	sigaction(SIGABRT, &(struct sigaction){.sa_handler = explain_at_abort}, &usual);

	int rc = rte_eal_init(argc, argv);

	sigaction(SIGABRT, &usual, NULL);

	end_capture(text, sizeof(text));
	rte_log_set_global_level(RTE_LOG_CRIT);
	if (rc < 0)
		explain(text, cause);
	return rc < 0 ? -EINVAL : 0;
}
