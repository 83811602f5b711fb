/* SPDX-License-Identifier: BSD-3-Clause */
#include "dataplane/sctp/service.h"

#include <sys/random.h>

#include "dataplane/memory.h"

/*
 * INITs are rate-limited because their source may be forged, and each costs an HMAC and draws an
 * INIT ACK of several times its size. A source gets a quarter of this.
 */
#define INITS_PER_S 1000
#define INIT_BURST 256

/* One run fires few timers and checks few associations, so that the worker soon polls again. */
#define TIMERS_PER_RUN 8
#define SWEEP_SPAN 32

/* An idle association notices a change of policy within this time. */
#define POLICY_CHECK_NS (100 * NS_PER_MS)

#define COMMON_HEADER_LEN 12
#define CHUNK_INIT 1

/* A path's `link` is its port, above its VLAN. */
#define LINK_PORT_SHIFT 24
#define LINK_VLAN_MASK ((1 << LINK_PORT_SHIFT) - 1)

/** How to reach one of a peer's addresses. lib/sctp stores this with the path, unread. */
struct route {
	const struct queue *queue;
	struct envelope envelope;
};

_Static_assert(sizeof(struct route) <= SCTP_ROUTE_LEN, "a route must fit");

const struct counter sctp_service_drop_counters[] = COUNTER_TABLE(SCTP_SERVICE_DROPS);

static size_t
service_bytes(void)
{
	return sizeof(struct sctp_service) + sctp_responder_size(SCTP_ASSOCIATIONS);
}

static void
transmit(void *context, const struct sctp_datagram *datagram)
{
	struct sctp_service *service = context;
	const struct sctp_path *path = datagram->path;
	struct route route;
	uint8_t *l4;

	memcpy(&route, path->route, sizeof(route));

	struct rte_mbuf *mbuf = services_allocate(route.queue, &l4);
	size_t length = datagram->length;

	if (mbuf != NULL) {
		memcpy(l4, datagram->bytes, length);
		if (path->local_udp_port != 0) {
			l4 -= UDP_HEADER_LEN;
			udp_write_header(l4, path->local_udp_port, path->remote_udp_port, length);
			udp_write_checksum(l4, &path->local, &path->remote);
			length += UDP_HEADER_LEN;
		}
		route.envelope.tos = datagram->tos;
		services_enclose(mbuf, &route.envelope, l4, length);
	}
	service->drops[SCTP_SERVICE_UNSENT] +=
		mbuf == NULL || queue_transmit(route.queue, &mbuf, 1) == 0;
}

static bool
is_served(const struct rules *rules, const struct sctp_path *path, uint16_t local_port)
{
	const struct listener listener = {.port = local_port, .protocol = IPPROTO_SCTP};
	struct route route;

	memcpy(&route, path->route, sizeof(route));
	return table_find(&rules->tables[RULES_LISTENERS], &listener) != NULL &&
	       !ip_is_multicast(&path->local) &&
	       rules_port_has(rules, route.queue->port->id, envelope_vlan(&route.envelope),
			      &path->local) &&
	       (path->local_udp_port == 0 ||
		rules->udp_listeners[path->local_udp_port] == LISTENER_SERVICE);
}

/*
 * Sets the path's DSCP and ECN by the peer's policy, and returns whether the peer is allowed. SCTP
 * cannot prove a STAMP key or match a provisioned session, so a peer that must is refused.
 */
static bool
apply_policy(const struct rules *rules, struct sctp_path *path)
{
	const struct policy *policy = rules_peer_policy(
		rules, scope_of_link(path->link >> LINK_PORT_SHIFT, path->link & LINK_VLAN_MASK),
		&path->remote);
	uint8_t wanted =
		policy->reply_dscp == REPLY_DSCP_AS_RECEIVED ? path->dscp : policy->reply_dscp;

	path->dscp = policy_choose_dscp(policy, wanted, path->dscp);
	path->ecn_denied = ~policy->ecn & default_settings.ecn & ~(1 << ECN_NOT_ECT);
	return policy->settings->access == ACCESS_ALLOW && policy->auth[0] == NULL;
}

static bool
still_permitted(void *context, struct sctp_path *path, uint16_t local_port)
{
	return is_served(context, path, local_port) && apply_policy(context, path);
}

/* Finds the SCTP packet, inside UDP if need be. Returns false if the frame is not valid. */
static bool
unwrap(const struct request *request, struct sctp_datagram *datagram, struct sctp_path *path)
{
	const struct frame *frame = &request->frame;

	*datagram = (struct sctp_datagram){path, frame->l4, frame->l4_length, frame->envelope.tos};
	if (frame->envelope.protocol == IPPROTO_UDP) {
		if (request->src_port == 0 ||
		    !frame_udp_ok(frame, request->rules->ports[request->port].partial_checksums))
			return false;
		path->local_udp_port = request->dst_port;
		path->remote_udp_port = request->src_port;
		datagram->bytes += UDP_HEADER_LEN;
		datagram->length = load_be16(frame->l4 + UDP_LENGTH) - UDP_HEADER_LEN;
	}
	return datagram->length > COMMON_HEADER_LEN && frame_ip_checksum_ok(frame) &&
	       !mac_is_group(frame->envelope.src_mac) && !mac_is_group(frame->envelope.dst_mac) &&
	       rules_port_has_mac(&request->rules->ports[request->port], frame->envelope.dst_mac) &&
	       reflect_may_reply_to(request, &path->remote);
}

static bool
receive(struct service *base, const struct queue *queue, struct rte_mbuf *mbuf,
	const struct request *request)
{
	const struct envelope *envelope = &request->frame.envelope;

	if (envelope->protocol != IPPROTO_SCTP && request->kind != LISTENER_SERVICE)
		return false;

	struct worker *worker = base->worker;
	const struct route route = {queue, envelope_reversed(envelope)};
	const int64_t now_ns = worker->arrival.now_ns;
	struct sctp_service *service = (struct sctp_service *)base;
	struct sctp_path path = {.local = envelope->dst,
				 .remote = envelope->src,
				 .link = (uint32_t)request->port << LINK_PORT_SHIFT | request->vlan,
				 .dscp = tos_dscp(envelope->tos)};
	struct sctp_datagram datagram;

	memcpy(path.route, &route, sizeof(route));
	if (!unwrap(request, &datagram, &path))
		service->drops[SCTP_SERVICE_BAD_PACKET]++;
	else if (!is_served(worker->rules, &path, load_be16(datagram.bytes + UDP_DST_PORT)))
		service->drops[SCTP_SERVICE_NOT_LISTENING]++;
	else if (!apply_policy(worker->rules, &path))
		service->drops[SCTP_SERVICE_DENIED]++;
	else if (datagram.bytes[COMMON_HEADER_LEN] == CHUNK_INIT &&
		 !rations_spend(&service->inits,
				worker_claimant(worker, request, ip_source(&path.remote), false),
				now_ns, INITS_PER_S, INIT_BURST))
		service->drops[SCTP_SERVICE_INIT_LIMITED]++;
	else
		sctp_responder_input(service->responder, &datagram, now_ns);
	services_wake(worker,
		      MIN(sctp_responder_deadline(service->responder), now_ns + POLICY_CHECK_NS));
	rte_pktmbuf_free(mbuf);
	return true;
}

/* Timers are coarse, so they never keep the worker awake. */
static bool
run(struct service *base)
{
	struct worker *worker = base->worker;
	struct sctp_service *service = (struct sctp_service *)base;
	int64_t now_ns = worker->arrival.now_ns;

	if (sctp_responder_active(service->responder) == 0)
		return false;
	sctp_responder_run(service->responder, now_ns, TIMERS_PER_RUN);
	if (service->sweeping || service->swept_generation != worker->rules->generation) {
		if (!service->sweeping)
			service->swept_generation = worker->rules->generation;
		sctp_responder_sweep(service->responder, &service->sweep_cursor, SWEEP_SPAN,
				     still_permitted, (void *)worker->rules);
		service->sweeping = service->sweep_cursor != 0;
	}
	services_wake(worker, service->sweeping ? now_ns
						: MIN(sctp_responder_deadline(service->responder),
						      now_ns + POLICY_CHECK_NS));
	return false;
}

static void
destroy(struct service *service)
{
	memory_unmap(service, service_bytes());
}

struct sctp_service *
sctp_service_create(struct worker *worker, bool has_siblings)
{
	struct sctp_responder_config config = {.capacity = SCTP_ASSOCIATIONS,
					       .has_siblings = has_siblings};

	if (getrandom(config.seed, sizeof(config.seed), 0) != sizeof(config.seed))
		return NULL;

	struct sctp_service *service =
		memory_map(service_bytes(), rte_lcore_to_socket_id(worker->lcore));

	if (service != NULL) {
		config.output = (struct sctp_output){transmit, service};
		service->base = (struct service){receive, run, destroy, .worker = worker};
		service->responder = sctp_responder_init(service + 1, &config);
	}
	explicit_bzero(&config, sizeof(config));
	return service;
}
