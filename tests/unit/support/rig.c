/* SPDX-License-Identifier: BSD-3-Clause */
#include "support/rig.h"
#include <sys/mman.h>

#include <rte_eth_ring.h>

#include "control/core/load.h"
#include "control/ports/workers.h"
#include "dataplane/nic/timestamps_setup.h"
#include "dataplane/port_setup.h"
#include "dataplane/scheduler.h"
#include "support/hex.h"
#include "wire/tlv.h"

#define RING_SIZE 4096
#define MAX_COMMANDS 64
#define MAX_QUEUES 4

#define require(condition)                                                                         \
	do {                                                                                       \
		if (!(condition)) {                                                                \
			fprintf(stderr, "%s:%d: %s\n", __FILE__, __LINE__, #condition);            \
			abort();                                                                   \
		}                                                                                  \
	} while (0)

static const char addresses[] =
	"port 0 address add 192.0.2.2/24; port 0 address add 2001:db8::2/64; port 0 join 239.1.1.1;"
	"port 0 address add 192.0.2.2/24 vlan 5; port 0 address add 2001:db8::2/64 vlan 5;"
	"port 0 address add 192.0.2.2/24 vlan 5.6; port 0 address add 2001:db8::2/64 vlan 5.6";

static struct port *port;
static struct rte_ring *received, *transmitted, *to_host, *wanted_hops;
static unsigned int rigs;
static int timestamp_field;
static uint64_t received_flag, scheduled_flag;

/* EAL keeps a few small allocations for good. */
const char *__lsan_default_suppressions(void);

const char *
__lsan_default_suppressions(void)
{
	return "leak:librte_";
}

/* Every lcore is put on the present CPU, since only the caller's ever runs. */
static void
start_eal(bool with_worker)
{
	char lcores[32];
	char *arguments[] = {"rig",
			     "--no-huge",
			     "--no-pci",
			     "--no-shconf",
			     "--no-telemetry",
			     "-m",
			     "1024",
			     "--log-level=critical",
			     "--lcores",
			     lcores};

	snprintf(lcores, sizeof(lcores), "(0-%d)@%d", with_worker, sched_getcpu());
	rte_log_set_global_level(RTE_LOG_CRIT);
	require(rte_eal_init(ARRAY_SIZE(arguments), arguments) >= 0);
}

static void
make_ring_port(unsigned int queues)
{
	const unsigned int flags = RING_F_SP_ENQ | RING_F_SC_DEQ;
	struct rte_ring *rx[MAX_QUEUES], *tx[MAX_QUEUES];

	require(queues <= MAX_QUEUES);
	rx[0] = received = rte_ring_create("received", RING_SIZE, SOCKET_ID_ANY, flags);
	tx[0] = transmitted = rte_ring_create("transmitted", RING_SIZE, SOCKET_ID_ANY, flags);
	for (unsigned int i = 1; i < queues; i++)
		rx[i] = tx[i] = i > 1 ? rx[1] : rte_ring_create("idle", 2, SOCKET_ID_ANY, flags);
	require(rte_eth_from_rings("rig", rx, queues, tx, queues, 0) == 0);
}

void
rig_open(unsigned int queues)
{
	cpu_set_t allowed;

	/* EAL pins this thread, which would keep tests that run side by side on one CPU. */
	require(sched_getaffinity(0, sizeof(allowed), &allowed) == 0);
	start_eal(true);
	require(sched_setaffinity(0, sizeof(allowed), &allowed) == 0);
	make_ring_port(queues);
}

struct port *
rig_port(void)
{
	static struct port common;
	const struct port_setup setup = {
		.mtu = RTE_ETHER_MTU, .queues = 1, .spare_mbufs = 4 * RING_SIZE};
	struct cause cause;

	if (port != NULL)
		return port;
	start_eal(false);
	make_ring_port(1);
	to_host = rte_ring_create("to_host", 64, SOCKET_ID_ANY, 0);
	wanted_hops =
		rte_ring_create_elem("wanted_hops", sizeof(struct next_hop), 64, SOCKET_ID_ANY, 0);
	require(rte_mbuf_dyn_rx_timestamp_register(&timestamp_field, &received_flag) == 0);
	require(rte_mbuf_dyn_tx_timestamp_register(&timestamp_field, &scheduled_flag) == 0);
	port = &common;
	require(port_probe(port, 0, &cause) == 0);
	require(port_start(port, &setup, &cause) == 0);
	return port;
}

void
rig_configure(struct rig *rig, const char *commands)
{
	const char *lines[MAX_COMMANDS];
	struct sources sources = {.commands = lines};
	struct cause cause;
	char *text;

	require(asprintf(&text, "%s;%s", rig->preamble, commands) > 0);
	for (char *rest = text; rest != NULL && sources.command_count < MAX_COMMANDS;)
		lines[sources.command_count++] = strsep(&rest, ";");

	struct config *config = load_config(NULL, &sources, &cause);

	if (config == NULL)
		fprintf(stderr, "%s\n", cause.text);
	require(config != NULL);
	config->rules.port_count = 1;
	memcpy(config->rules.ports[0].mac, rig->port->mac, MAC_LEN);
	config->rules.ports[0].hears_others = true;
	config->rules.ports[0].mtu = RTE_ETHER_MTU;
	config->rules.ports[0].partial_checksums = rig->port->partial_checksums;
	if (rig->config != NULL)
		rules_inherit(&config->rules, &rig->config->rules);
	config->rules.replays = rig->replays;
	config->rules.train_bucket = &rig->dataplane.train_bucket;
	config->rules.generation = rig->config != NULL ? rig->config->rules.generation + 1 : 1;
	require(rules_seal(&config->rules) >= 0);
	config_destroy(rig->config);
	rig->config = config;
	rig->dataplane.shared.rules = &config->rules;
	free(text);
}

/* Configures a rig for the first time. Returns the sizes that the commands ask for. */
static struct dataplane_setup
prepare(struct rig *rig, const struct fast_path *fast_path, const char *preamble,
	const char *commands)
{
	rig->port = &rig->dataplane.ports[0];
	memcpy(rig->port->mac, (uint8_t[]){2, 0, 0, 0, 0, 2}, MAC_LEN);
	rig->preamble = preamble;
	rig->replays = mmap(NULL, sizeof(*rig->replays), PROT_READ | PROT_WRITE,
			    MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	require(rig->replays != MAP_FAILED);
	/* With no nanoseconds to a tick, the time is whatever base_ns says. */
	rig->timebase = (struct timebase){.steady.base_ns = NS_PER_S,
					  .utc_offset_ns = RIG_UTC_OFFSET_NS,
					  .tai_offset = 37,
					  .error_estimate = 0x8101};
	rig->dataplane.shared.timebase = &rig->timebase;
	rig->dataplane.shared.fast_path = fast_path;
	rig_configure(rig, commands);
	return (struct dataplane_setup){.sessions = worker_settings_of(rig->config)->sessions,
					.backlog = worker_settings_of(rig->config)->backlog};
}

struct rig *
rig_create(const struct fast_path *fast_path, const char *commands)
{
	struct rig *rig = calloc(1, sizeof(*rig));

	require(rig != NULL);

	/* Each rig has a copy of the port, so that it can have timestamps of its own. */
	struct port *copy = &rig->dataplane.ports[0];
	struct shared *shared = &rig->dataplane.shared;

	*copy = *rig_port();
	copy->partial_checksums = true;
	copy->rx_offloads = RTE_ETH_RX_OFFLOAD_CHECKSUM;
	copy->timestamps =
		timestamps_create(0, 1, &(struct port_profile){0}, &(struct rte_eth_conf){0});
	require(copy->timestamps != NULL);
	shared->to_host = to_host;
	shared->wanted_hops = wanted_hops;

	const struct dataplane_setup setup = prepare(rig, fast_path, addresses, commands);

	rig->worker = worker_create(shared, setup.sessions, setup.backlog, -1);
	require(rig->worker != NULL);
	/* Rigs that are compared must share out their room alike. */
	rig->worker->sessions.share_key = share_key_from(8762, 8972);
	rig->roots = rig->worker->services;
	rig->worker->queues[rig->worker->queue_count++] = (struct queue){.port = copy};
	rigs++;
	return rig;
}

int
rig_start(struct rig *rig, const char *commands, const struct port_profile *profile, bool shared,
	  struct cause *cause)
{
	require(dataplane_probe(&rig->dataplane, cause) == 0);

	struct dataplane_setup setup = prepare(rig, fast_path_usable(0), "", commands);

	/* The kernel's interface decides a shared port's MTU, which may exceed the driver's. */
	setup.ports[0].mtu = shared ? 9000 : RTE_ETHER_MTU;
	setup.ports[0].shared = shared;
	setup.ports[0].profile = *profile;

	int rc = dataplane_prepare(&rig->dataplane, &setup, cause);

	port = rig->port;
	rig->worker = rig->dataplane.workers[0];
	return rc;
}

void
rig_time(struct rig *rig, enum rig_timing timing)
{
	struct port_timestamps *timestamps = rig->port->timestamps;

	rig->time = (struct port_time){.map.line.ns_per_tick = INT64_C(1) << CLOCK_MAP_SHIFT,
				       .valid_until_ns = INT64_MAX,
				       .tolerance_ns = 5 * NS_PER_US,
				       .ingress_ns = NS_PER_US,
				       .egress_ns = 701,
				       .ps_per_byte = 800,
				       .error_estimate = 0x8203};
	rig->port->time = timing != RIG_UNTIMED ? &rig->time : NULL;
	timestamps->receive = timing >= RIG_TIMESTAMPED;
	timestamps->transmit =
		timing == RIG_SCHEDULED ? TRANSMIT_TIMESTAMPS_SCHEDULED : TRANSMIT_TIMESTAMPS_NONE;
	timestamps->field = timestamp_field;
	timestamps->rx_flag = received_flag;
	timestamps->tx_flag = scheduled_flag;
	timestamps->max_latency_ns = NS_PER_S;
}

static size_t
empty(struct rte_ring *ring)
{
	size_t count = 0;

	for (unsigned int taken = BURST; taken == BURST; count += taken) {
		struct rte_mbuf *mbufs[BURST];

		taken = rte_ring_dequeue_burst(ring, (void **)mbufs, BURST, NULL);
		rte_pktmbuf_free_bulk(mbufs, taken);
	}
	return count;
}

size_t
rig_drain(void)
{
	return empty(transmitted);
}

static void
check_accounts(const struct worker *worker)
{
	uint64_t settled = worker->counters.events[EVENT_REFLECTED] + worker->scheduler->waiting;

	for (size_t drop = 0; drop < DROP_COUNT; drop++)
		settled += worker->counters.dropped[drop];
	require(worker->counters.events[EVENT_RECEIVED] +
			worker->counters.events[EVENT_TRAIN_REPLIES] ==
		settled);
}

void
rig_destroy(struct rig *rig)
{
	check_accounts(rig->worker);
	require(worker_destroy(rig->worker) == 0);
	config_destroy(rig->config);
	munmap(rig->replays, sizeof(*rig->replays));
	timestamps_destroy(rig->port->timestamps);
	free(rig);
	rig_drain();
	require(--rigs > 0 || rte_mempool_in_use_count(port->pool) == 0);
}

unsigned int
rig_stop(struct rig *rig)
{
	rig_drain();

	unsigned int lost = dataplane_close(&rig->dataplane);

	config_destroy(rig->config);
	rte_eal_cleanup();
	return lost;
}

void
rig_send_mbuf(struct rte_mbuf *mbuf)
{
	require(rte_ring_enqueue(received, mbuf) == 0);
}

struct rte_mbuf *
rig_pack(const struct rig_frame *frame)
{
	struct rte_mbuf *mbuf = rte_pktmbuf_alloc(port->pool);

	require(mbuf != NULL);

	uint8_t *data = (uint8_t *)rte_pktmbuf_append(mbuf, frame->length);

	/* What an earlier packet left behind must not show in a reply. */
	memset(data, 0xa5, RIG_FILLED);
	memcpy(data, frame->bytes, frame->length);
	return mbuf;
}

void
rig_send(const struct rig_frame *frame, uint64_t ol_flags)
{
	struct rte_mbuf *mbuf = rig_pack(frame);

	mbuf->ol_flags = ol_flags | (frame->timestamp_ns != 0 ? received_flag : 0);
	*RTE_MBUF_DYNFIELD(mbuf, timestamp_field, int64_t *) = frame->timestamp_ns;
	rig_send_mbuf(mbuf);
}

void
rig_run(struct rig *rig, int64_t elapsed_ns)
{
	const struct wheel *wheel = &rig->worker->scheduler->wheel;
	int64_t now_ns = rig->timebase.steady.base_ns += elapsed_ns;

	do {
		worker_step(rig->worker);
		empty(to_host);
	} while (!rte_ring_empty(received) || wheel_is_behind(wheel, now_ns));
	check_accounts(rig->worker);
}

bool
rig_has_sent(void)
{
	return !rte_ring_empty(transmitted);
}

struct rte_mbuf *
rig_take_mbuf(void)
{
	struct rte_mbuf *mbuf;

	return rte_ring_dequeue(transmitted, (void **)&mbuf) == 0 ? mbuf : NULL;
}

void
rig_unpack(struct rte_mbuf *mbuf, struct rig_frame *frame)
{
	require(mbuf->pkt_len == mbuf->data_len && mbuf->data_len <= sizeof(frame->bytes));
	/* What RTE_ETH_TX_OFFLOAD_MBUF_FAST_FREE promises a driver. */
	require(mbuf->pool == port->pool && RTE_MBUF_DIRECT(mbuf) && mbuf->nb_segs == 1 &&
		rte_mbuf_refcnt_read(mbuf) == 1);
	frame->length = mbuf->data_len;
	frame->timestamp_ns = mbuf->ol_flags & scheduled_flag
				      ? *RTE_MBUF_DYNFIELD(mbuf, timestamp_field, int64_t *)
				      : 0;
	memcpy(frame->bytes, rte_pktmbuf_mtod(mbuf, void *), MAX(frame->length, RIG_FILLED));
	rte_pktmbuf_free(mbuf);
}

bool
rig_take(struct rig_frame *frame)
{
	struct rte_mbuf *mbuf = rig_take_mbuf();

	if (mbuf == NULL)
		return false;
	rig_unpack(mbuf, frame);
	return true;
}

struct rig_request
rig_request(bool v6, uint32_t sequence, const char *tlvs)
{
	struct rig_request request = {
		.envelope = {.dst_mac = {2, 0, 0, 0, 0, 2},
			     .src_mac = {2, 0, 0, 0, 0, 1},
			     .protocol = IPPROTO_UDP,
			     .ttl = 64},
		.src_port = 40000,
		.dst_port = STAMP_UDP_PORT,
		.length = STAMP_BASE_LEN,
	};
	struct cause cause;

	ip_parse(v6 ? "2001:db8::1" : "192.0.2.1", &request.envelope.src, &cause);
	ip_parse(v6 ? "2001:db8::2" : "192.0.2.2", &request.envelope.dst, &cause);
	store_be32(request.payload, sequence);
	request.length += from_hex(request.payload + request.length, tlvs);
	return request;
}

struct rig_frame
rig_build(const struct rig_request *request)
{
	const struct envelope *envelope = &request->envelope;
	struct rig_frame frame;
	uint8_t *udp =
		frame.bytes + envelope_l2_length(envelope) + ip_header_length(&envelope->dst);

	udp_write_header(udp, request->src_port, request->dst_port, request->length);
	memcpy(udp + UDP_HEADER_LEN, request->payload, request->length);
	udp_write_checksum(udp, &envelope->src, &envelope->dst);
	frame_write_headers(envelope, NULL, udp, UDP_HEADER_LEN + request->length);
	frame.timestamp_ns = 0;
	frame.length = udp + UDP_HEADER_LEN + request->length - frame.bytes;
	return frame;
}

uint8_t *
rig_payload(struct rig_frame *frame, size_t *length)
{
	struct frame parsed;

	require(frame_parse(&parsed, frame->bytes, frame->length) == FRAME_OK &&
		frame_ip_checksum_ok(&parsed) && frame_udp_ok(&parsed, false));
	*length = parsed.l4_length - UDP_HEADER_LEN;
	return parsed.l4 + UDP_HEADER_LEN;
}
