/* SPDX-License-Identifier: BSD-3-Clause */
#include "dataplane/fragments.h"

#include <rte_random.h>
#include <stdlib.h>

#include "dataplane/services.h"

/* Fragment offsets count in units of eight octets. */
#define UNIT 8
#define UNITS (REASSEMBLY_MAX_LEN / UNIT)
#define IPV6_FRAGMENT_HEADER_LEN 8

/* Each slot needs an mbuf, and as many more may hold replies that wait in the scheduler. */
#define LARGE_MBUFS (2 * REASSEMBLY_SLOTS)

/* A packet that is being reassembled. */
struct partial {
	struct rte_mbuf *mbuf;    /* NULL in a free slot */
	struct envelope envelope; /* the first fragment's, once that has come */
	struct claimant holder;
	uint32_t id;
	uint32_t vlan;
	uint16_t port;
	uint32_t length; /* 0 until the last fragment has come */
	uint32_t received;
	uint32_t furthest;
	uint16_t src_port; /* these two are set if it is a test packet */
	uint16_t dst_port;
	bool is_test; /* its first fragment names one of the reflector's ports */
	uint8_t ecns; /* a bit for each code point that its fragments carried */
	int64_t started_ns;
	uint8_t present[howmany(UNITS, NBBY)];
};

struct fragments {
	struct rte_mempool *pool;
	struct shares shares;
	struct partial slots[REASSEMBLY_SLOTS];
};

struct fragments *
fragments_create(int node)
{
	static unsigned int made;
	struct fragments *fragments = calloc(1, sizeof(*fragments));
	char name[RTE_MEMPOOL_NAMESIZE];

	if (fragments == NULL)
		return NULL;
	snprintf(name, sizeof(name), "stamp_large_%u", made++);
	fragments->pool = rte_pktmbuf_pool_create(name, LARGE_MBUFS, 0, 0, UINT16_MAX, node)
				  ?: rte_pktmbuf_pool_create(name, LARGE_MBUFS, 0, 0, UINT16_MAX,
							     SOCKET_ID_ANY);
	if (fragments->pool == NULL) {
		free(fragments);
		return NULL;
	}
	return fragments;
}

unsigned int
fragments_destroy(struct fragments *fragments)
{
	if (fragments == NULL)
		return 0;
	for (size_t i = 0; i < REASSEMBLY_SLOTS; i++)
		rte_pktmbuf_free(fragments->slots[i].mbuf);

	unsigned int lost = rte_mempool_in_use_count(fragments->pool);

	rte_mempool_free(fragments->pool);
	free(fragments);
	return lost;
}

bool
fragments_made(const struct fragments *fragments, const struct rte_mbuf *mbuf)
{
	return mbuf->pool == fragments->pool;
}

/* A packet counts as a dropped test packet only if its first fragment showed that it is one. */
static void
count_failure(struct worker *worker, bool is_test)
{
	worker->counters.events[EVENT_RECEIVED] += is_test;
	worker->counters.dropped[DROP_FRAGMENT] += is_test;
	worker->counters.events[EVENT_IGNORED] += !is_test;
}

/* Frees the slot, and returns its mbuf. */
static struct rte_mbuf *
vacate(struct worker *worker, struct partial *partial)
{
	struct rte_mbuf *mbuf = partial->mbuf;

	shares_count(&worker->services.fragments->shares, partial->holder, -1);
	partial->mbuf = NULL;
	return mbuf;
}

static void
abandon(struct worker *worker, struct partial *partial)
{
	count_failure(worker, partial->is_test);
	if (partial->is_test)
		drop_sampler_add(&worker->sampler,
				 &(struct drop_sample){.source = partial->envelope.src,
						       .destination = partial->envelope.dst,
						       .vlan = partial->vlan,
						       .rule = NO_RULE,
						       .port = partial->port,
						       .source_port = partial->src_port,
						       .destination_port = partial->dst_port,
						       .protocol = IPPROTO_UDP,
						       .reason = DROP_FRAGMENT},
				 &worker->arrival);
	rte_pktmbuf_free(vacate(worker, partial));
}

void
fragments_expire(struct worker *worker)
{
	struct fragments *fragments = worker->services.fragments;

	if (rte_mempool_full(fragments->pool))
		return;
	for (struct partial *partial = fragments->slots;
	     partial < fragments->slots + REASSEMBLY_SLOTS; partial++) {
		if (partial->mbuf != NULL &&
		    worker->arrival.now_ns - partial->started_ns >= REASSEMBLY_TIMEOUT_NS)
			abandon(worker, partial);
		if (partial->mbuf != NULL)
			services_wake(worker, partial->started_ns + REASSEMBLY_TIMEOUT_NS);
	}
}

static bool
belongs_to(const struct partial *partial, const struct request *request)
{
	const struct envelope *envelope = &request->frame.envelope;

	return partial->id == request->frame.fragment.id && partial->port == request->port &&
	       partial->vlan == request->vlan && ip_equal(&partial->envelope.src, &envelope->src) &&
	       ip_equal(&partial->envelope.dst, &envelope->dst);
}

/*
 * Returns the oldest packet of the holder that has most, so that a flood displaces only itself.
 * Fragments arrive close together, so the oldest is the least likely to be completed.
 */
static struct partial *
choose_to_abandon(struct fragments *fragments)
{
	struct partial *chosen = fragments->slots;
	uint32_t most = 0;

	for (struct partial *partial = fragments->slots;
	     partial < fragments->slots + REASSEMBLY_SLOTS; partial++) {
		const uint32_t weight = shares_weight(&fragments->shares, partial->holder);

		if (weight > most || (weight == most && partial->started_ns < chosen->started_ns)) {
			chosen = partial;
			most = weight;
		}
	}
	return chosen;
}

/* Finds the slot of a fragment's packet, or starts one. */
static struct partial *
find_partial(struct worker *worker, const struct request *request)
{
	struct fragments *fragments = worker->services.fragments;
	struct partial *spare = NULL;

	for (struct partial *partial = fragments->slots;
	     partial < fragments->slots + REASSEMBLY_SLOTS; partial++) {
		if (partial->mbuf == NULL)
			spare = partial;
		else if (belongs_to(partial, request))
			return partial;
	}
	if (spare == NULL) {
		spare = choose_to_abandon(fragments);
		abandon(worker, spare);
	}
	*spare = (struct partial){
		.mbuf = rte_pktmbuf_alloc(fragments->pool),
		.envelope = request->frame.envelope,
		.holder = worker_claimant(worker, request, ip_source(&request->frame.envelope.src),
					  false),
		.id = request->frame.fragment.id,
		.vlan = request->vlan,
		.port = request->port,
		.started_ns = worker->arrival.now_ns,
	};
	if (spare->mbuf == NULL)
		return NULL;
	shares_count(&fragments->shares, spare->holder, 1);
	services_wake(worker, spare->started_ns + REASSEMBLY_TIMEOUT_NS);
	return spare;
}

/*
 * Records a fragment's ECN field. Returns false if the packet has both CE and Not-ECT fragments,
 * which must not be reassembled (RFC 3168, section 5.3).
 */
static bool
note_ecn(struct partial *partial, uint8_t tos)
{
	const uint8_t conflict = 1 << ECN_CE | 1 << ECN_NOT_ECT;

	partial->ecns |= 1 << tos_ecn(tos);
	return (partial->ecns & conflict) != conflict;
}

/* Stores a fragment. Returns false if it contradicts the others, as an overlap does (RFC 5722). */
static bool
store(struct partial *partial, const struct frame *frame)
{
	const struct fragment *piece = &frame->fragment;
	uint32_t end = piece->offset + piece->length, units = 0, present = 0;

	if (piece->length == 0 || end > REASSEMBLY_MAX_LEN ||
	    (piece->more && piece->length % UNIT != 0))
		return false;
	partial->furthest = MAX(partial->furthest, end);
	if (!piece->more && partial->length == 0)
		partial->length = end;
	if ((!piece->more && end != partial->length) ||
	    (partial->length != 0 && partial->furthest > partial->length))
		return false;
	for (uint32_t unit = piece->offset / UNIT; unit < howmany(end, UNIT); unit++, units++) {
		present += isset(partial->present, unit) != 0;
		setbit(partial->present, unit);
	}
	if (present > 0)
		return present == units; /* the network may duplicate one */
	memcpy(rte_pktmbuf_mtod_offset(partial->mbuf, uint8_t *, piece->offset), piece->data,
	       piece->length);
	partial->received += piece->length;
	if (piece->offset == 0)
		partial->envelope = frame->envelope;
	return note_ecn(partial, frame->envelope.tos);
}

static struct rte_mbuf *
complete(struct worker *worker, struct partial *partial)
{
	struct rte_mbuf *whole = vacate(worker, partial);

	if (partial->ecns & 1 << ECN_CE)
		partial->envelope.tos |= ECN_CE;
	services_enclose(whole, &partial->envelope, rte_pktmbuf_mtod(whole, uint8_t *),
			 partial->length);
	return whole;
}

/* If the rules are why it is not wanted, *refusal is told how. */
static bool
is_wanted(const struct request *request, const struct rte_mbuf *mbuf, struct drop_sample *refusal)
{
	const struct frame *frame = &request->frame;
	const struct rules *rules = request->rules;

	if (mbuf->nb_segs != 1 || frame->envelope.protocol != IPPROTO_UDP ||
	    !frame_ip_checksum_ok(frame))
		return false;
	if (!rules_port_has(rules, request->port, request->vlan, &frame->envelope.dst)) {
		refusal->detail = DETAIL_FOREIGN;
		return false;
	}

	const struct policy *policy =
		rules_peer_policy(rules, request_scope(request), &frame->envelope.src);

	if (policy->settings->access != ACCESS_DENY)
		return true;
	refusal->detail = DETAIL_DENIED;
	refusal->rule = policy->id;
	return false;
}

struct rte_mbuf *
fragments_add(struct worker *worker, struct rte_mbuf *mbuf, const struct request *request)
{
	const bool is_test = listener_reflects(request->kind);
	struct drop_sample refusal = drop_sample_of_request(request, DROP_FRAGMENT);
	struct partial *partial =
		is_wanted(request, mbuf, &refusal) ? find_partial(worker, request) : NULL;
	struct rte_mbuf *whole = NULL;

	worker->counters.events[EVENT_FRAGMENTS]++;
	if (partial == NULL) {
		count_failure(worker, is_test);
		if (is_test)
			drop_sampler_add(&worker->sampler, &refusal, request->arrival);
	} else {
		if (is_test) {
			partial->is_test = true;
			partial->src_port = request->src_port;
			partial->dst_port = request->dst_port;
		}
		if (!store(partial, &request->frame))
			abandon(worker, partial);
		else if (partial->received == partial->length)
			whole = complete(worker, partial);
	}
	rte_pktmbuf_free(mbuf);
	return whole;
}

static struct rte_mbuf *
make_piece(const struct queue *queue, const struct frame *whole, const struct fragment *piece)
{
	struct envelope envelope = whole->envelope;
	bool alone = piece->offset == 0 && !piece->more;
	size_t header = alone || ip_is_v4(&envelope.dst) ? 0 : IPV6_FRAGMENT_HEADER_LEN;
	uint8_t *l4;
	struct rte_mbuf *mbuf = services_allocate(queue, &l4);

	if (mbuf == NULL)
		return NULL;
	memcpy(l4, whole->l4 + piece->offset, piece->length);
	l4 -= header;
	if (header > 0) {
		store_be32(l4, (uint32_t)envelope.protocol << 24 | piece->offset | piece->more);
		store_be32(l4 + 4, piece->id);
		envelope.protocol = IPPROTO_FRAGMENT;
	} else if (!alone) {
		envelope.ident = (envelope.ident & 0xffff0000) |
				 (piece->more ? IPV4_MORE_FRAGMENTS : 0) | piece->offset / UNIT;
	}
	services_enclose(mbuf, &envelope, l4, header + piece->length);
	return mbuf;
}

/*
 * Returns how many octets of the packet each fragment may carry. IPv6 routers do not fragment, and
 * the path MTU may be unknown, so IPv6 fragments are cut to the minimum MTU.
 */
static size_t
piece_room(const struct frame *whole, size_t mtu)
{
	bool v4 = ip_is_v4(&whole->envelope.dst);
	size_t room =
		(v4 ? mtu : MIN(mtu, IPV6_LEAST_MTU)) - ip_header_length(&whole->envelope.dst);

	if (whole->l4_length <= room)
		return room;
	return (room - (v4 ? 0 : IPV6_FRAGMENT_HEADER_LEN)) / UNIT * UNIT;
}

enum drop
fragments_send(const struct queue *queue, struct rte_mbuf *mbuf, uint16_t mtu)
{
	/* An IPv4 reply keeps its request's Identification. An IPv6 reply needs a new one. */
	struct fragment piece = {.id = rte_rand(), .more = true};
	enum drop drop = DROP_NONE;
	struct frame whole;

	frame_parse(&whole, rte_pktmbuf_mtod(mbuf, uint8_t *), mbuf->data_len);

	size_t room = piece_room(&whole, mtu);

	/* With Don't Fragment, a request's Identification need not be unique (RFC 6864). */
	if (ip_is_v4(&whole.envelope.dst) && whole.envelope.ident & IPV4_DONT_FRAGMENT &&
	    whole.l4_length > room)
		whole.envelope.ident = piece.id << 16;

	for (; piece.more && drop == DROP_NONE; piece.offset += piece.length) {
		piece.length = MIN(room, (size_t)whole.l4_length - piece.offset);
		piece.more = piece.offset + piece.length < whole.l4_length;

		struct rte_mbuf *out = make_piece(queue, &whole, &piece);

		if (out == NULL)
			drop = DROP_NO_BUFFER;
		else if (queue_transmit(queue, &out, 1) == 0)
			drop = DROP_TX_FULL;
	}
	rte_pktmbuf_free(mbuf);
	return drop;
}
