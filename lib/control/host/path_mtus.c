/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/host/path_mtus.h"

#include <linux/filter.h>
#include <netinet/icmp6.h>
#include <netinet/ip_icmp.h>
#include <unistd.h>

#include "base/log.h"
#include "control/core/commit.h"
#include "control/host/host.h"
#include "wire/checksum.h"
#include "wire/too_big.h"

/* RFC 1191, section 6.3. */
#define LIFETIME_NS (600 * NS_PER_S)

/* A change sends every session through the plain path once, and anyone can send ICMP. */
#define PUBLISH_INTERVAL_NS (100 * NS_PER_MS)
#define LOG_INTERVAL_NS (10 * NS_PER_S)
#define MESSAGES_PER_TURN 64

/* The longest IPv4 header, twice, and the ICMP and UDP headers. */
#define MESSAGE_BYTES 136

struct learned {
	struct path_mtu path; /* first, so that the rules' order serves */
	int64_t expires_ns;
	struct claimant holder;
};

struct icmp_socket {
	LIST_ENTRY(icmp_socket) entry;
	struct control *control;
	uint64_t host; /* its serial number */
	bool v6;
	int fd; /* negative if it could not be made */
	struct event *event;
};

struct path_mtus {
	struct table_type type;
	struct table learned;
	struct share_key share_key;
	struct shares shares;
	LIST_HEAD(, icmp_socket) sockets;
	uint64_t newest_host;
	uint64_t host_changes; /* that the sockets have followed */
	bool changed;
	int64_t publish_at_ns;
	int64_t log_at_ns;
	struct event *timer;
};

extern const struct feature feature_path_mtus;

static struct path_mtus *
state_of(const struct control *control)
{
	return control_state(control, &feature_path_mtus);
}

static void
fill(struct control *control, struct rules *rules)
{
	table_assign(&rules->tables[RULES_PATH_MTUS], &state_of(control)->learned);
}

static void
publish_if_due(struct control *control, int64_t now_ns)
{
	struct path_mtus *state = state_of(control);

	if (!state->changed || now_ns < state->publish_at_ns)
		return;
	state->publish_at_ns = now_ns + PUBLISH_INTERVAL_NS;
	control_next_generation(control);
	state->changed = control_publish(control) < 0;
}

static void
forget(struct path_mtus *state, struct learned old)
{
	if (table_remove(&state->learned, &old) < 0)
		return;
	shares_count(&state->shares, old.holder, -1);
	state->changed = true;
}

/* Forgets the oldest of the holder that has most, so that a flood displaces only itself. */
static void
make_room(struct path_mtus *state)
{
	const struct learned *each, *chosen = table_at(&state->learned, 0);
	uint32_t most = 0;

	TABLE_FOREACH(each, &state->learned) {
		const uint32_t weight = shares_weight(&state->shares, each->holder);

		if (weight > most || (weight == most && each->expires_ns < chosen->expires_ns)) {
			chosen = each;
			most = weight;
		}
	}
	forget(state, *chosen);
}

static void
learn(struct control *control, uint16_t port, uint32_t vlan, const struct ip_addr *router,
      const struct too_big *too_big, int64_t now_ns)
{
	struct path_mtus *state = state_of(control);
	const struct rules *rules = control->rules;
	struct learned fresh = {rules_path_mtu_key(rules, port, vlan, &too_big->dst),
				now_ns + LIFETIME_NS,
				share_claimant(&state->share_key, (uint64_t)port << 32 | vlan,
					       ip_source(router), false)};
	const struct learned *known = table_find(&state->learned, &fresh);
	struct cause ignored;

	if (!listener_reflects(rules->udp_listeners[too_big->src_port]) ||
	    !rules_port_has(rules, port, vlan, &too_big->src) ||
	    (known != NULL && known->path.mtu <= too_big->mtu))
		return;
	if (known != NULL)
		forget(state, *known);
	else if (state->learned.count == state->type.limit)
		make_room(state);
	fresh.path.mtu = too_big->mtu;
	if (table_put(&state->learned, &fresh, &ignored) < 0)
		return;
	shares_count(&state->shares, fresh.holder, 1);
	state->changed = true;
	publish_if_due(control, now_ns);
	if (now_ns >= state->log_at_ns) {
		log_info("the way back to %s has an MTU of %u, so longer replies go in fragments",
			 ip_format(&too_big->dst).text, too_big->mtu);
		state->log_at_ns = now_ns + LOG_INTERVAL_NS;
	}
}

void
path_mtus_take_frame(struct control *control, uint16_t port, const struct frame *frame)
{
	const struct envelope *envelope = &frame->envelope;
	const bool v6 = frame->ether_type == ETHER_TYPE_IPV6;
	struct too_big too_big;

	if (frame->ether_type == ETHER_TYPE_ARP ||
	    envelope->protocol != (v6 ? IPPROTO_ICMPV6 : IPPROTO_ICMP) ||
	    !too_big_read(&too_big, frame->l4, frame->l4_length, v6))
		return;

	const uint64_t pseudo_header = v6 ? checksum_pseudo_header(&envelope->src, &envelope->dst,
								   IPPROTO_ICMPV6, frame->l4_length)
					  : 0;

	if (checksum_fold(checksum_bytes(pseudo_header, frame->l4, frame->l4_length)) == UINT16_MAX)
		learn(control, port, envelope_vlan(envelope), &envelope->src, &too_big,
		      clock_read_ns(CLOCK_MONOTONIC));
}

static void
on_readable(evutil_socket_t fd, short what, void *argument)
{
	const struct icmp_socket *socket = argument;
	const struct host *host = host_by_serial(socket->control, socket->host);
	uint8_t message[MESSAGE_BYTES];
	struct too_big too_big;

	(void)what;
	for (int i = 0; i < MESSAGES_PER_TURN; i++) {
		struct sockaddr_storage from = {0};
		const ssize_t length =
			recvfrom(fd, message, sizeof(message), 0, (struct sockaddr *)&from,
				 &(socklen_t){sizeof(from)});

		if (length <= 0)
			break;

		const struct ip_addr router = ip_from_sockaddr((struct sockaddr *)&from, NULL);
		/* Only an IPv4 raw socket gives the IP header too. */
		const ssize_t skip = socket->v6 ? 0 : (message[0] & 0x0f) * 4;

		if (host != NULL && length > skip &&
		    too_big_read(&too_big, message + skip, length - skip, socket->v6))
			learn(socket->control, host->port, host->vlan, &router, &too_big,
			      clock_read_ns(CLOCK_MONOTONIC));
	}
}

static void
on_timer(evutil_socket_t fd, short what, void *argument)
{
	struct path_mtus *state = state_of(argument);
	const int64_t now_ns = clock_read_ns(CLOCK_MONOTONIC);

	(void)fd;
	(void)what;
	for (size_t i = state->learned.count; i-- > 0;) {
		const struct learned old = *(const struct learned *)table_at(&state->learned, i);

		if (now_ns >= old.expires_ns)
			forget(state, old);
	}
	publish_if_due(argument, now_ns);
}

/* Keeps pings and neighbour discovery from waking us. */
static void
keep_one_type(int fd, bool v6)
{
	struct sock_filter code[] = {
		BPF_STMT(v6 ? BPF_LDX | BPF_IMM : BPF_LDX | BPF_B | BPF_MSH, 0),
		BPF_STMT(BPF_LD | BPF_B | BPF_IND, 0),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, v6 ? ICMP6_PACKET_TOO_BIG : ICMP_DEST_UNREACH,
			 0, 1),
		BPF_STMT(BPF_RET | BPF_K, UINT32_MAX),
		BPF_STMT(BPF_RET | BPF_K, 0),
	};
	const struct sock_fprog program = {ARRAY_SIZE(code), code};

	setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof(program));
}

static void
open_socket(struct control *control, const struct host *host, bool v6)
{
	struct icmp_socket *socket = calloc(1, sizeof(*socket));
	struct cause cause;

	if (socket == NULL)
		return;
	*socket = (struct icmp_socket){.control = control,
				       .host = host->serial,
				       .v6 = v6,
				       .fd = host_socket(host, v6 ? AF_INET6 : AF_INET, SOCK_RAW,
							 v6 ? IPPROTO_ICMPV6 : IPPROTO_ICMP)};
	LIST_INSERT_HEAD(&state_of(control)->sockets, socket, entry);
	if (socket->fd >= 0) {
		keep_one_type(socket->fd, v6);
		/* The router's way to us need not be the way that the requests come. */
		setsockopt(socket->fd, SOL_SOCKET, SO_BINDTOIFINDEX, &(int){0}, sizeof(int));
		socket->event = control_watch(control, socket->fd, on_readable, socket, &cause);
	} else if (socket->fd != -EAFNOSUPPORT) {
		log_warning("port %u cannot learn path MTUs from ICMP: %s", host->port,
			    strerror(-socket->fd));
	}
}

static void
close_sockets(struct control *control, bool all)
{
	for (struct icmp_socket *socket = LIST_FIRST(&state_of(control)->sockets), *next;
	     socket != NULL; socket = next) {
		next = LIST_NEXT(socket, entry);
		if (!all && host_by_serial(control, socket->host) != NULL)
			continue;
		control_cancel(socket->event);
		if (socket->fd >= 0)
			close(socket->fd);
		LIST_REMOVE(socket, entry);
		free(socket);
		task_pause();
	}
}

static void
settle(struct control *control)
{
	const uint64_t newest = state_of(control)->newest_host;
	const struct host *host;

	if (state_of(control)->host_changes == host_changes(control))
		return;
	state_of(control)->host_changes = host_changes(control);
	close_sockets(control, false);
	HOSTS_FOREACH(host, control) {
		if (host->serial <= newest || host->main_for == 0 || host->namespace >= 0)
			continue;
		open_socket(control, host, false);
		open_socket(control, host, true);
		state_of(control)->newest_host = MAX(state_of(control)->newest_host, host->serial);
		task_pause();
	}
}

static int
start(struct control *control, struct cause *cause)
{
	struct path_mtus *state = state_of(control);

	state->type = *rules_table_type(RULES_PATH_MTUS);
	state->type.item_size = sizeof(struct learned);
	state->learned.type = &state->type;
	state->share_key = share_key_make();
	state->timer = control_every(control, PUBLISH_INTERVAL_NS, on_timer, control, cause);
	return state->timer != NULL ? 0 : -ENOMEM;
}

static void
stop(struct control *control)
{
	control_cancel(state_of(control)->timer);
	close_sockets(control, true);
	table_clear(&state_of(control)->learned);
}

const struct feature feature_path_mtus = {.state_size = sizeof(struct path_mtus),
					  .start = start,
					  .fill = fill,
					  .settle = settle,
					  .stop = stop};
