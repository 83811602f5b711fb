/* SPDX-License-Identifier: BSD-3-Clause */

#include "control/host/xdp/af_xdp.h"

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <dirent.h>
#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <rte_dev.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "control/drops/drops.h"
#include "control/host/xdp/attachment.h"
#include "control/host/xdp/maps.h"
#include "control/host/xdp/stripping.h"
#include "dataplane/nic/buffers.h"
#include "steer_object.h"

/*
 * Each socket pins the whole of its queue's pool. A pool has about this much for each of its
 * queues, and this much besides.
 */
#define POOL_BYTES_PER_QUEUE ((size_t)25 << 20)
#define POOL_SPARE_BYTES ((size_t)46 << 20)

_Static_assert(XDP_MAX_MACS == MAX_PORT_MACS, "the map holds all of a port's");

#define MAX_MAPS 8
#define PORTS_BYTES (XDP_PORT_WORDS * sizeof(uint64_t))

extern const char steer_object[], steer_object_end[];
__asm__(".pushsection .rodata\n.balign 8\nsteer_object: .incbin \"" STEER_OBJECT
	"\"\nsteer_object_end:\n.popsection");

struct af_xdp {
	struct attachment attachment;
	int object;      /* the program as a file, for the driver to load */
	int addresses;   /* the driver's descriptor of that map */
	int strays;      /* and of that one */
	uint64_t *ports; /* that map, in our memory */
	unsigned int queues;
	struct table_type steered_type;
	struct table steered; /* the addresses in the map */
	struct table own;     /* these two are the tables of the rules that those came from */
	struct table of_host;
};

/* 0 for several queues that are not combined channels, which are all that the driver can count. */
static unsigned int
count_queues(const char *name)
{
	struct ethtool_channels channels = {.cmd = ETHTOOL_GCHANNELS};
	struct ifreq request = {.ifr_data = (char *)&channels};
	int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);

	snprintf(request.ifr_name, sizeof(request.ifr_name), "%s", name);
	if (fd >= 0) {
		ioctl(fd, SIOCETHTOOL, &request);
		close(fd);
	}
	if (channels.rx_count + channels.combined_count <= 1)
		return 1;
	return channels.rx_count == 0 ? channels.combined_count : 0;
}

/* Only attaching the program shows whether the interface can run it. It takes no packets yet. */
static int
attach_program(struct af_xdp *af_xdp, const struct host *host, struct cause *reason)
{
	struct bpf_object *object =
		bpf_object__open_mem(steer_object, steer_object_end - steer_object, NULL);
	int rc = object == NULL ? -errno : bpf_object__load(object);

	if (rc < 0) {
		cause_write(
			reason,
			"the kernel refuses the XDP program (%s); that needs Linux 5.18, CAP_BPF and, on older kernels, CAP_PERFMON",
			strerror(-rc));
	} else {
		rc = attachment_open(&af_xdp->attachment, host->ifindex,
				     bpf_program__fd(bpf_object__next_program(object, NULL)));
		if (rc == -EBUSY || rc == -EEXIST)
			cause_write(reason, "it already has an XDP program");
		else if (rc < 0)
			cause_write(reason, "its driver cannot run XDP as it is set up (%s)",
				    strerror(-rc));
	}
	bpf_object__close(object);
	return rc;
}

static int
try_sockets(unsigned int queues, struct cause *reason)
{
	size_t size =
		queues * (MIN(queues, QUEUES_PER_UMEM) * POOL_BYTES_PER_QUEUE + POOL_SPARE_BYTES);
	int fd = socket(AF_XDP, SOCK_RAW | SOCK_CLOEXEC, 0);

	if (fd < 0)
		return cause_set(reason, ENOTSUP, "an AF_XDP socket cannot be made: %m");
	close(fd);

	void *trial =
		mmap(NULL, size, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
	bool lockable = trial != MAP_FAILED && mlock2(trial, size, MLOCK_ONFAULT) == 0;

	if (trial != MAP_FAILED)
		munmap(trial, size);
	return lockable
		       ? 0
		       : cause_set(
				 reason, EPERM,
				 "too little memory may be locked; that needs CAP_IPC_LOCK or a higher 'ulimit -l'");
}

static int
check_possible(const struct link_state *link, unsigned int queues, struct cause *reason)
{
	if (link->mtu > AF_XDP_GREATEST_MTU)
		return cause_set(reason, ERANGE, "its MTU is over %d", AF_XDP_GREATEST_MTU);
	if (queues == 0)
		return cause_set(
			reason, ENOTSUP,
			"DPDK's driver cannot serve its separate receive queues; 'ethtool -L' can leave one, or combine them");
	if (queues > XDP_MAX_QUEUES)
		return cause_set(reason, ERANGE,
				 "it has over %d queues; 'ethtool -L' can lower that",
				 XDP_MAX_QUEUES);
	libbpf_set_print(NULL);
	return try_sockets(queues, reason);
}

static bool
kernel_has_busy_polling(void)
{
	int fd = socket(AF_XDP, SOCK_RAW | SOCK_CLOEXEC, 0);
	bool has = fd >= 0 &&
		   setsockopt(fd, SOL_SOCKET, SO_PREFER_BUSY_POLL, &(int){1}, sizeof(int)) == 0;

	if (fd >= 0)
		close(fd);
	return has;
}

/*
 * Returns the driver's arguments for copying and for busy polling.
 *
 * With busy polling, each poll of an empty queue is a system call that runs the NIC's receive code.
 * That helps a worker with one queue, but a worker with many would keep each waiting for the rest.
 * Without it, a NIC in zero-copy mode can ask to be woken, and the driver then blocks for up to a
 * second. In copy mode that never happens.
 */
static const char *
choose_mode(unsigned int queues)
{
	/* A NIC cannot write straight into an mbuf that lies across two small pages. */
	if (rte_eal_has_hugepages() && kernel_has_busy_polling())
		return "force_copy=0";
	return queues > rte_lcore_count() - 1 ? "force_copy=1,busy_budget=0" : "force_copy=1";
}

static int
plug(struct af_xdp *af_xdp, const struct host *host, unsigned int queues, uint16_t *port,
     struct cause *reason)
{
	const ssize_t size = steer_object_end - steer_object;
	char name[RTE_ETH_NAME_MAX_LEN], arguments[160];

	af_xdp->object = memfd_create("stamp-steer", MFD_CLOEXEC);
	if (af_xdp->object < 0 || write(af_xdp->object, steer_object, size) != size)
		return cause_set(reason, EIO, "the XDP program cannot be handed to the driver: %m");
	snprintf(name, sizeof(name), "net_af_xdp_if%d", host->ifindex);
	snprintf(arguments, sizeof(arguments),
		 "iface=%s,queue_count=%u,xdp_prog=/proc/self/fd/%d,%s", host->name, queues,
		 af_xdp->object, choose_mode(queues));
	if (rte_eal_hotplug_add("vdev", name, arguments) < 0 ||
	    rte_eth_dev_get_port_by_name(name, port) < 0)
		return cause_set(reason, ENODEV,
				 "DPDK's af_xdp driver is not installed, or refuses it");
	return 0;
}

struct af_xdp *
af_xdp_attach(const struct host *host, const struct link_state *link, uint16_t *port,
	      uint16_t *buffer_mtu, struct cause *reason)
{
	unsigned int queues = count_queues(host->name);

	if (check_possible(link, queues, reason) < 0)
		return NULL;

	struct af_xdp *af_xdp = malloc(sizeof(*af_xdp));

	if (af_xdp == NULL) {
		cause_write(reason, "out of memory");
		return NULL;
	}
	*af_xdp = (struct af_xdp){.attachment.link = -1,
				  .object = -1,
				  .addresses = -1,
				  .steered_type = *rules_table_type(RULES_HOST_ADDRESSES),
				  .steered.type = &af_xdp->steered_type};
	af_xdp->steered_type.limit = XDP_MAX_ADDRESSES;
	/* A buffer takes a whole page anyway, so leave room for the MTU to rise. */
	*buffer_mtu = AF_XDP_GREATEST_MTU + XDP_PACKET_HEADROOM;
	af_xdp->queues = queues;
	if (attach_program(af_xdp, host, reason) == 0 &&
	    plug(af_xdp, host, queues, port, reason) == 0) {
		stripping_warn(host->name);
		return af_xdp;
	}
	af_xdp_detach(af_xdp);
	return NULL;
}

/*
 * The driver does not say which descriptors it holds, and opening by ID needs CAP_SYS_ADMIN. A
 * map's information starts with a type and the ID.
 */
static int
find_map_descriptor(uint32_t id)
{
	DIR *descriptors = opendir("/proc/self/fd");
	int found = -ENOENT;

	for (const struct dirent *entry;
	     descriptors != NULL && found < 0 && (entry = readdir(descriptors)) != NULL;) {
		char target[32] = "";
		uint32_t type_and_id[2] = {0}, size = sizeof(type_and_id);
		int fd = strtol(entry->d_name, NULL, 10);

		if (readlinkat(dirfd(descriptors), entry->d_name, target, sizeof(target) - 1) > 0 &&
		    strcmp(target, "anon_inode:bpf-map") == 0 &&
		    bpf_obj_get_info_by_fd(fd, type_and_id, &size) == 0 && type_and_id[1] == id)
			found = fd;
	}
	if (descriptors != NULL)
		closedir(descriptors);
	return found;
}

static int
find_map(int program, const char *name)
{
	uint32_t ids[MAX_MAPS] = {0};
	struct bpf_prog_info program_info = {.nr_map_ids = MAX_MAPS, .map_ids = (uintptr_t)ids};

	bpf_obj_get_info_by_fd(program, &program_info, &(uint32_t){sizeof(program_info)});
	for (size_t i = 0; i < MAX_MAPS && ids[i] != 0; i++) {
		int fd = find_map_descriptor(ids[i]);
		struct bpf_map_info info = {0};

		if (bpf_obj_get_info_by_fd(fd, &info, &(uint32_t){sizeof(info)}) == 0 &&
		    strcmp(info.name, name) == 0)
			return fd;
	}
	return -ENOENT;
}

int
af_xdp_adopt(struct af_xdp *af_xdp, struct cause *cause)
{
	const int program = af_xdp->attachment.program;
	void *ports = mmap(NULL, PORTS_BYTES, PROT_READ | PROT_WRITE, MAP_SHARED,
			   find_map(program, "ports"), 0);

	af_xdp->ports = ports != MAP_FAILED ? ports : NULL;
	af_xdp->addresses = find_map(program, "addresses");
	af_xdp->strays = find_map(program, "strays");
	if (af_xdp->ports == NULL || af_xdp->addresses < 0 || af_xdp->strays < 0)
		return cause_set(cause, EIO, "cannot reach the XDP program's maps");
	return 0;
}

static void
steer_address(struct af_xdp *af_xdp, const struct ip_addr *addr)
{
	struct cause ignored;

	if (table_find(&af_xdp->steered, addr) == NULL &&
	    bpf_map_update_elem(af_xdp->addresses, addr, &(uint8_t){1}, BPF_ANY) == 0)
		table_put(&af_xdp->steered, addr, &ignored);
}

static void
steer_addresses(struct af_xdp *af_xdp, const struct rules *rules, uint16_t port)
{
	struct table wanted;
	const struct local_address *own;
	const struct ip_addr *addr;
	struct cause ignored;

	if (table_is_same(&af_xdp->own, &rules->tables[RULES_ADDRESSES]) &&
	    table_is_same(&af_xdp->of_host, &rules->tables[RULES_HOST_ADDRESSES]))
		return;
	table_assign(&af_xdp->own, &rules->tables[RULES_ADDRESSES]);
	table_assign(&af_xdp->of_host, &rules->tables[RULES_HOST_ADDRESSES]);
	wanted = table_share(&af_xdp->of_host);
	wanted.type = &af_xdp->steered_type;
	TABLE_FOREACH(own, &rules->tables[RULES_ADDRESSES])
		if (own->port == port && table_find(&wanted, &own->prefix.addr) == NULL)
			table_put(&wanted, &own->prefix.addr, &ignored);
	TABLE_FOREACH(addr, &wanted)
		steer_address(af_xdp, addr);
	for (size_t i = af_xdp->steered.count; i-- > 0;) {
		const struct ip_addr old = *(const struct ip_addr *)table_at(&af_xdp->steered, i);

		if (table_find(&wanted, &old) == NULL &&
		    bpf_map_delete_elem(af_xdp->addresses, &old) == 0)
			table_remove(&af_xdp->steered, &old);
	}
	table_clear(&wanted);
}

static void
set_bit(uint64_t *words, unsigned int bit)
{
	words[bit / 64] |= UINT64_C(1) << bit % 64;
}

void
af_xdp_steer(struct af_xdp *af_xdp, const struct rules *rules, uint16_t port)
{
	uint64_t words[XDP_PORT_WORDS] = {0};
	const struct listener *listener;

	for (size_t word = 0; word < XDP_FIRST_OTHER_PORT_BIT / 64; word++) {
		const uint8_t *kinds = rules->udp_listeners + 64 * word;

		for (size_t bit = bytes_are_zero(kinds, 64) ? 64 : 0; bit < 64; bit++)
			words[word] |= (uint64_t)(kinds[bit] != LISTENER_NONE) << bit;
	}
	TABLE_FOREACH(listener, &rules->tables[RULES_LISTENERS]) {
		if (listener->kind != LISTENER_SERVICE || listener->protocol == IPPROTO_UDP)
			continue;
		set_bit(words, XDP_FIRST_OTHER_PORT_BIT + listener->port);
		set_bit(words, XDP_FIRST_PROTOCOL_BIT + listener->protocol);
	}
	memcpy(&words[XDP_FIRST_MAC_WORD], rules->ports[port].mac, MAC_LEN);
	for (unsigned int i = 0; i < rules->ports[port].other_mac_count; i++)
		memcpy(&words[XDP_FIRST_MAC_WORD + 1 + i], rules->ports[port].other_macs[i],
		       MAC_LEN);
	words[XDP_TEST_PORTS_WORD] = (uint32_t)rules->first_test_port << 16 | rules->last_test_port;
	/* Each bit goes from its old value to its new, so a port that stays loses no packet. */
	memcpy(af_xdp->ports, words, sizeof(words));
	steer_addresses(af_xdp, rules, port);
}

void
af_xdp_gather_strays(const struct af_xdp *af_xdp, struct control *control, uint16_t port)
{
	struct xdp_stray_key keys[XDP_MAX_STRAYS];
	struct xdp_stray strays[XDP_MAX_STRAYS];
	uint32_t count = XDP_MAX_STRAYS, next;

	/* ENOENT says that the whole map has been read. */
	if (bpf_map_lookup_and_delete_batch(af_xdp->strays, NULL, &next, keys, strays, &count,
					    NULL) < 0 &&
	    errno != ENOENT)
		return;
	for (uint32_t i = 0; i < count; i++) {
		const struct xdp_stray *stray = &strays[i];
		const bool foreign = keys[i].kind == XDP_STRAY_FOREIGN;

		/* The program cannot tell the reflector's ports from those of our senders. */
		if (foreign &&
		    !listener_reflects(control->rules->udp_listeners[stray->destination_port]))
			continue;
		drops_add(control, &(struct drop_sample){
					   .source = ip_from_v6(&stray->source),
					   .destination = ip_from_v6(&stray->destination),
					   .utc_ns = clock_read_ns(CLOCK_REALTIME),
					   .packets = stray->packets,
					   .vlan = keys[i].vlan,
					   .rule = NO_RULE,
					   .port = port,
					   .source_port = stray->source_port,
					   .destination_port = stray->destination_port,
					   .protocol = IPPROTO_UDP,
					   .reason = foreign ? DROP_NOT_OURS : DROP_NO_LISTENER,
				   });
	}
}

bool
af_xdp_covers_queues(const struct af_xdp *af_xdp, const char *name)
{
	const unsigned int queues = count_queues(name);

	return queues > 0 && queues <= af_xdp->queues;
}

void
af_xdp_detach(struct af_xdp *af_xdp)
{
	if (af_xdp == NULL)
		return;
	if (af_xdp->ports != NULL)
		munmap(af_xdp->ports, PORTS_BYTES);
	attachment_close(&af_xdp->attachment);
	if (af_xdp->object >= 0)
		close(af_xdp->object);
	table_clear(&af_xdp->steered);
	table_clear(&af_xdp->own);
	table_clear(&af_xdp->of_host);
	free(af_xdp);
}
