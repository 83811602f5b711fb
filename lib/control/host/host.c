/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/host/host.h"

#include <fcntl.h>
#include <linux/filter.h>
#include <sched.h>
#include <unistd.h>

#include "base/log.h"

#define MOST_FILTERED_LINKS 256
#define NO_INTERFACE INT32_MAX

struct hosts {
	LIST_HEAD(, host) list;
	uint64_t made;
	uint64_t changes;
	struct table by_serial; /* both are of struct entry */
	struct table by_vlan;   /* only those that have one */
};

struct entry {
	uint64_t key;
	struct host *host;
};

static int
compare_entries(const void *left, const void *right)
{
	return ORDER(((const struct entry *)left)->key, ((const struct entry *)right)->key);
}

static const struct table_type entry_type = {"host interfaces", SIZE_MAX, sizeof(struct entry),
					     compare_entries};

struct socket_kind {
	int domain;
	int type;
	int protocol;
};

extern const struct feature feature_hosts;

static struct hosts *
state_of(const struct control *control)
{
	return control_state(control, &feature_hosts);
}

struct host *
host_first(const struct control *control)
{
	return LIST_FIRST(&state_of(control)->list);
}

static struct host *
look_up(const struct table *index, uint64_t key)
{
	const struct entry *entry = table_find(index, &(struct entry){.key = key});

	return entry != NULL ? entry->host : NULL;
}

static uint64_t
vlan_key(uint16_t port, uint32_t vlan)
{
	return (uint64_t)port << 32 | vlan;
}

struct host *
host_find(const struct control *control, uint16_t port, uint32_t vlan)
{
	struct host *host;

	if (!control->dataplane.ports[port].setup.shared)
		return look_up(&state_of(control)->by_vlan, vlan_key(port, vlan));
	HOSTS_FOREACH(host, control)
		if (host->main_for >> port & 1)
			break;
	return host;
}

const struct host *
host_by_serial(const struct control *control, uint64_t serial)
{
	return look_up(&state_of(control)->by_serial, serial);
}

uint64_t
host_changes(const struct control *control)
{
	return state_of(control)->changes;
}

int
host_register(struct control *control, struct host *host)
{
	struct hosts *hosts = state_of(control);
	struct cause ignored;

	hosts->by_serial.type = hosts->by_vlan.type = &entry_type;
	host->serial = ++hosts->made;
	hosts->changes++;
	LIST_INSERT_HEAD(&hosts->list, host, entry);
	if (table_put(&hosts->by_serial, &(struct entry){host->serial, host}, &ignored) == 0 &&
	    (host->vlan == VLAN_ANY ||
	     table_put(&hosts->by_vlan, &(struct entry){vlan_key(host->port, host->vlan), host},
		       &ignored) == 0))
		return 0;
	host_unregister(control, host);
	return -ENOMEM;
}

void
host_unregister(struct control *control, struct host *host)
{
	struct hosts *hosts = state_of(control);

	hosts->changes++;
	LIST_REMOVE(host, entry);
	table_remove(&hosts->by_serial, &(struct entry){.key = host->serial});
	table_remove(&hosts->by_vlan, &(struct entry){.key = vlan_key(host->port, host->vlan)});
}

int
host_inside(const struct host *host, int (*function)(void *argument), void *argument)
{
	if (host != NULL && host->namespace < 0)
		return function(argument);

	int home = open("/proc/thread-self/ns/net", O_RDONLY | O_CLOEXEC);

	if (home < 0)
		return -errno;

	/* Enter the current namespace first, to check that returning to it will be permitted. */
	bool entered =
		setns(home, CLONE_NEWNET) == 0 &&
		(host != NULL ? setns(host->namespace, CLONE_NEWNET) : unshare(CLONE_NEWNET)) == 0;
	int rc = entered ? function(argument) : -errno;

	if (entered && setns(home, CLONE_NEWNET) < 0) {
		log_info("cannot return to the process's network namespace: %m");
		abort();
	}
	close(home);
	return rc;
}

static int
open_socket(void *argument)
{
	const struct socket_kind *kind = argument;
	int fd = socket(kind->domain, kind->type | SOCK_CLOEXEC | SOCK_NONBLOCK, kind->protocol);

	return fd >= 0 ? fd : -errno;
}

static int
close_with_errno(int fd)
{
	int rc = -errno;

	close(fd);
	return rc;
}

int
host_socket(const struct host *host, int domain, int type, int protocol)
{
	int fd = host_inside(host, open_socket, &(struct socket_kind){domain, type, protocol});

	if (fd >= 0 &&
	    setsockopt(fd, SOL_SOCKET, SO_BINDTOIFINDEX, &host->ifindex, sizeof(host->ifindex)) < 0)
		return close_with_errno(fd);
	return fd;
}

int
host_bind(const struct host *host, int type, uint16_t port, bool shared)
{
	struct ip_addr any = {0};
	struct sockaddr_storage address;
	int fd = host_socket(host, AF_INET6, type, 0);

	if (fd == -EAFNOSUPPORT) {
		any = ip_from_v4(&(uint32_t){0});
		fd = host_socket(host, AF_INET, type, 0);
	} else if (fd >= 0) {
		setsockopt(fd, IPPROTO_IPV6, IPV6_V6ONLY, &(int){0}, sizeof(int));
	}
	if (fd >= 0 && shared && host->has_siblings)
		setsockopt(fd, SOL_SOCKET, SO_BINDTOIFINDEX, &(int){0}, sizeof(int));
	/* A restart must not wait for the last run's connections to leave TIME-WAIT. */
	if (fd >= 0 && type == SOCK_STREAM)
		setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int));
	if (fd >= 0 && shared)
		setsockopt(fd, SOL_SOCKET, SO_REUSEPORT, &(int){1}, sizeof(int));
	if (fd >= 0 &&
	    bind(fd, (struct sockaddr *)&address, ip_to_sockaddr(&any, port, &address)) < 0)
		return close_with_errno(fd);
	return fd;
}

void
host_follow_routes(const struct control *control, const struct host *host, int fd, bool follow)
{
	struct sock_filter code[2 * MOST_FILTERED_LINKS + 2] = {
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, SKF_AD_OFF + SKF_AD_IFINDEX)};
	const struct host *each;
	unsigned short length = 1;

	if (host == NULL) {
		setsockopt(fd, SOL_SOCKET, SO_BINDTOIFINDEX, &(int){NO_INTERFACE}, sizeof(int));
		return;
	}
	if (host->namespace >= 0)
		return;
	HOSTS_FOREACH(each, control) {
		/* With too many to list, the socket stays with its own interface. */
		follow &= length < ARRAY_SIZE(code) - 1;
		if (!follow || each->namespace >= 0)
			continue;
		code[length++] = (struct sock_filter)BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K,
							      each->ifindex, 0, 1);
		code[length++] = (struct sock_filter)BPF_STMT(BPF_RET | BPF_K, UINT32_MAX);
	}
	code[length++] = (struct sock_filter)BPF_STMT(BPF_RET | BPF_K, 0);
	follow = follow &&
		 setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &(struct sock_fprog){length, code},
			    sizeof(struct sock_fprog)) == 0;
	setsockopt(fd, SOL_SOCKET, SO_BINDTOIFINDEX, &(int){follow ? 0 : host->ifindex},
		   sizeof(int));
	if (!follow)
		setsockopt(fd, SOL_SOCKET, SO_DETACH_FILTER, &(int){0}, sizeof(int));
}

int
host_discard(int fd)
{
	struct sock_filter discard = BPF_STMT(BPF_RET | BPF_K, 0);
	const struct sock_fprog program = {1, &discard};

	if (fd >= 0)
		setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof(program));
	return fd;
}

const struct feature feature_hosts = {.state_size = sizeof(struct hosts)};
