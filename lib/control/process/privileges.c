/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Drops the capabilities that only start-up needed, and prevents gaining new ones.
 *
 * Capabilities belong to a thread, and only that thread can change them. libcap reaches only the
 * threads that were created through its wrapper, and DPDK's were not. So each thread is sent a
 * signal, whose handler drops them.
 */
#include <dirent.h>
#include <linux/capability.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "base/log.h"
#include "control/core/control.h"

#define CAP(name) (UINT64_C(1) << CAP_##name)
#define CAP_BITS 64

/* These are for ports under 1024, packet sockets, neighbours, links and the operator's files. */
#define FOR_ANY_PORT (CAP(NET_BIND_SERVICE) | CAP(NET_RAW) | CAP(NET_ADMIN) | CAP(DAC_OVERRIDE))
/* Before Linux 6.5, even updating a BPF map that is already open may need this. */
#define FOR_SHARED_PORT CAP(BPF)
/* These are for creating each TAP's network namespace, and for pinning more hugepages for DMA. */
#define FOR_OWNED_PORT (CAP(SYS_ADMIN) | CAP(IPC_LOCK))

/* The threads get five seconds in all to handle the signal. */
#define PAUSE_US 1000
#define MOST_PAUSES 5000

/* ThreadSanitizer adds a thread of its own, and does not deliver signals to blocked threads. */
#ifdef STAMP_TSAN
#define THREADS_TAKE_SIGNALS false
#else
#define THREADS_TAKE_SIGNALS true
#endif

/* This is global because a signal handler takes no argument. */
static _Atomic uint64_t kept;

/* Returns a thread's permitted capabilities, or 0 if it has ended. */
static uint64_t
permitted_to(pid_t thread)
{
	struct __user_cap_header_struct header = {_LINUX_CAPABILITY_VERSION_3, thread};
	struct __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3] = {0};

	syscall(SYS_capget, &header, sets);
	return (uint64_t)sets[1].permitted << 32 | sets[0].permitted;
}

static void
drop_own(int signal)
{
	const int saved_errno = errno;
	const uint64_t keep = kept & permitted_to(0);
	struct __user_cap_header_struct header = {_LINUX_CAPABILITY_VERSION_3, 0};
	struct __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3] = {
		{.effective = keep, .permitted = keep},
		{.effective = keep >> 32, .permitted = keep >> 32},
	};

	(void)signal;
	prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
	for (unsigned long capability = 0; capability < CAP_BITS; capability++)
		if (!(keep >> capability & 1))
			prctl(PR_CAPBSET_DROP, capability, 0, 0, 0);
	syscall(SYS_capset, &header, sets);
	errno = saved_errno;
}

/*
 * Signals each thread that still has capabilities to drop, and returns how many there were. The
 * caller repeats this, because such a thread may be creating another.
 */
static int
signal_threads(DIR *threads)
{
	int signalled = 0;

	rewinddir(threads);
	for (const struct dirent *entry; (entry = readdir(threads)) != NULL;) {
		pid_t thread = strtol(entry->d_name, NULL, 10);

		if (thread > 0 && permitted_to(thread) & ~kept) {
			tgkill(getpid(), thread, SIGURG);
			signalled++;
		}
	}
	return signalled;
}

static int
start(struct control *control, struct cause *cause)
{
	const struct dataplane *dataplane = &control->dataplane;
	const struct sigaction action = {.sa_handler = drop_own, .sa_flags = SA_RESTART};
	DIR *threads = opendir("/proc/self/task");
	int late = 0;

	if (threads == NULL)
		return cause_set(cause, EIO, "cannot give up capabilities: /proc/self/task: %m");
	kept = FOR_ANY_PORT;
	for (uint16_t id = 0; id < dataplane->port_count; id++)
		kept |= dataplane->ports[id].setup.shared ? FOR_SHARED_PORT : FOR_OWNED_PORT;
	sigaction(SIGURG, &action, NULL);
	drop_own(0);
	for (int pauses = 0;
	     THREADS_TAKE_SIGNALS && (late = signal_threads(threads)) > 0 && pauses < MOST_PAUSES;
	     pauses++)
		usleep(PAUSE_US);
	closedir(threads);
	/* A driver's thread may block signals. Warn about it, but start all the same. */
	if (late > 0)
		log_warning("%d thread(s) have not given up their capabilities", late);
	return 0;
}

const struct feature feature_privileges = {.start = start};
