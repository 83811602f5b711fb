/* SPDX-License-Identifier: BSD-3-Clause */
#include "eal.h"

#include <fcntl.h>
#include <sched.h>
#include <unistd.h>

#include "base/log.h"
#include "eal_log.h"
#include "shell/client.h"

#define MAX_EAL_WORDS 256
#define MAX_INSTANCES 256

/* Without hugepages this only reserves address space. Pages are allocated as they are used. */
#define MEMORY_WITHOUT_HUGEPAGES_MB "4096"

struct arguments {
	char *words[MAX_EAL_WORDS + 16];
	int count;
	char cores[32];
	char file_prefix[32];
};

static void
add(struct arguments *arguments, const char *word)
{
	arguments->words[arguments->count++] = (char *)word;
}

/* Returns the value of an EAL option ("" if it has none), or NULL if it was not given. */
static const char *
given(const struct options *options, const char *name)
{
	size_t length = strlen(name);

	for (int i = 0; i < options->eal_count; i++) {
		const char *word = options->eal[i];

		if (strncmp(word, name, length) != 0)
			continue;
		if (word[length] == '\0')
			return i + 1 < options->eal_count ? options->eal[i + 1] : "";
		if (name[1] != '-' || word[length] == '=')
			return word + length + (word[length] == '=');
	}
	return NULL;
}

static bool
any_given(const struct options *options, const char *const *names)
{
	for (; *names != NULL; names++)
		if (given(options, *names) != NULL)
			return true;
	return false;
}

#define GIVEN(options, ...) any_given(options, (const char *const[]){__VA_ARGS__, NULL})

static int
too_few_cores(struct cause *cause)
{
	return cause_set(
		cause, EINVAL,
		"two cores are needed, one for control and one for a worker; to share one, start with the EAL option --lcores '0@N,1@N' --");
}

/*
 * The first allowed CPU runs the control lcore and the last runs the worker, because interrupts and
 * daemons tend to use the first.
 */
static int
choose_cores(struct arguments *arguments, const char *main_lcore, struct cause *cause)
{
	int first = main_lcore != NULL ? strtol(main_lcore, NULL, 10) : -1, last = -1;
	cpu_set_t allowed;

	if (sched_getaffinity(0, sizeof(allowed), &allowed) < 0)
		return cause_set(cause, EIO, "cannot learn which CPUs may be used: %m");
	for (int cpu = 0; cpu < MIN(CPU_SETSIZE, RTE_MAX_LCORE); cpu++) {
		if (CPU_ISSET(cpu, &allowed)) {
			first = first < 0 ? cpu : first;
			last = cpu != first ? cpu : last;
		}
	}
	if (last < 0)
		return too_few_cores(cause);
	snprintf(arguments->cores, sizeof(arguments->cores), "%d,%d", first, last);
	add(arguments, "-l");
	add(arguments, arguments->cores);
	return 0;
}

/* A running DPDK process holds a lock on this file. */
static bool
prefix_in_use(const char *file_prefix)
{
	struct flock lock = {.l_type = F_WRLCK};
	char path[PATH_MAX];
	struct cause ignored;
	int fd = runtime_path(file_prefix, "config", path, sizeof(path), &ignored) == 0
			 ? open(path, O_RDWR | O_CLOEXEC)
			 : -1;

	if (fd < 0)
		return false;

	bool locked = fcntl(fd, F_GETLK, &lock) == 0 && lock.l_type != F_UNLCK;

	close(fd);
	return locked;
}

static int
choose_prefix(struct arguments *arguments, const struct options *options, const char **file_prefix,
	      struct cause *cause)
{
	const char *named = given(options, "--file-prefix");

	*file_prefix = named ?: DEFAULT_FILE_PREFIX;
	for (int n = 1; named == NULL && n < MAX_INSTANCES && prefix_in_use(*file_prefix); n++) {
		snprintf(arguments->file_prefix, sizeof(arguments->file_prefix), "stamp%d", n);
		*file_prefix = arguments->file_prefix;
	}
	if (prefix_in_use(*file_prefix))
		return cause_set(
			cause, EBUSY,
			"another DPDK process has the file prefix '%s'; choose another with the EAL option --file-prefix",
			*file_prefix);
	if (*file_prefix == arguments->file_prefix) {
		log_info(
			"another DPDK process has the default file prefix; reach this one with 'dpdk-stamp-cli -f %s'",
			*file_prefix);
		add(arguments, "--file-prefix");
		add(arguments, *file_prefix);
	}
	return 0;
}

/* Virtual ports need neither PCI nor hugepages, so turn both off unless an option uses them. */
static void
choose_memory(struct arguments *arguments, const struct options *options)
{
	bool pci = GIVEN(options, "-a", "--allow", "-b", "--block") ||
		   (options->iface_count == 0 && !GIVEN(options, "--vdev", "--no-pci"));
	bool huge = !GIVEN(options, "--no-huge") &&
		    (pci ||
		     GIVEN(options, "--huge-dir", "--huge-unlink", "--socket-mem", "--socket-limit",
			   "--numa-mem", "--numa-limit", "--single-file-segments", "--in-memory",
			   "--huge-worker-stack", "--match-allocations"));

	if (!pci && !GIVEN(options, "--no-pci"))
		add(arguments, "--no-pci");
	if (!huge && !GIVEN(options, "--no-huge"))
		add(arguments, "--no-huge");
	if (!huge && !GIVEN(options, "-m")) {
		add(arguments, "-m");
		add(arguments, MEMORY_WITHOUT_HUGEPAGES_MB);
	}
}

int
eal_start(const struct options *options, const char **file_prefix, struct cause *cause)
{
	/* EAL keeps pointers into its arguments. */
	static struct arguments arguments;

	if (options->eal_count > MAX_EAL_WORDS)
		return cause_set(cause, E2BIG, "the limit is %d words of EAL options",
				 MAX_EAL_WORDS);
	add(&arguments, program_invocation_short_name);
	for (int i = 0; i < options->eal_count; i++)
		add(&arguments, options->eal[i]);
	choose_memory(&arguments, options);
	if ((!GIVEN(options, "-l", "-c", "--lcores") &&
	     choose_cores(&arguments, given(options, "--main-lcore"), cause) < 0) ||
	    choose_prefix(&arguments, options, file_prefix, cause) < 0)
		return -EINVAL;

	bool verbose = options->verbose || GIVEN(options, "--log-level", "-h", "--help", "-v");

	if (eal_init_logged(arguments.count, arguments.words, verbose, cause) < 0)
		return -EINVAL;
	if (rte_eal_process_type() != RTE_PROC_PRIMARY)
		return cause_set(cause, EINVAL,
				 "dpdk-stamp must be the primary process; leave out --proc-type");
	return rte_lcore_count() < 2 ? too_few_cores(cause) : 0;
}
