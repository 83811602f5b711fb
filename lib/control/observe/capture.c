/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The `capture` commands. ethdev callbacks copy a port's frames into a ring, and a task
 * writes them to the file, so a slow disk costs only frames of the capture. A port has no callbacks
 * while it is not being captured.
 */
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <rte_errno.h>
#include <rte_malloc.h>
#include <unistd.h>

#include "base/log.h"
#include "control/core/path.h"
#include "control/observe/pcapng.h"
#include "control/observe/port_status.h"
#include "dataplane/memory.h"
#include "shell/render.h"

/* This many frames may wait to be written: a few milliseconds at a rate that a disk can take. */
#define RECORDS 4096
#define WRITE_INTERVAL_US 1000

struct capture_values {
	uint16_t port;
	const char *file;
	uint64_t count;
	uint64_t max_bytes;
	uint32_t snap_length;
};

struct record {
	uint64_t ticks;
	struct pcapng_packet packet;
	uint8_t data[];
};

struct capture {
	struct control *control;
	struct capture_values limits;
	char path[PATH_MAX];
	FILE *out;
	bool running; /* from `capture start` until the file has been closed */
	bool stop_wanted;
	struct task_lock writing; /* held while it is running, for `capture stop` to wait on */
	const struct rte_eth_rxtx_callback *rx[RTE_MAX_LCORE], *tx[RTE_MAX_LCORE];
	_Atomic uint64_t packets; /* the task counts these beside the loop */
	_Atomic uint64_t bytes;
	struct cause ending;

	/* The rest is shared with the workers, which use it only while `copying` is set. */
	atomic_bool copying;
	_Atomic uint64_t missed;
	uint32_t snap_length;
	size_t record_size;
	uint8_t *records;
	struct rte_ring *empty;
	struct rte_ring *full;
};

extern const struct feature feature_capture;

static struct capture *
state_of(const struct control *control)
{
	return control_state(control, &feature_capture);
}

static uint16_t
copy_burst(struct capture *capture, struct rte_mbuf **mbufs, uint16_t count, bool outbound)
{
	if (count == 0 || !atomic_load_explicit(&capture->copying, memory_order_acquire))
		return count;

	const uint64_t ticks = rte_rdtsc();
	void *records[MAX_BURST];
	unsigned int taken =
		rte_ring_dequeue_burst(capture->empty, records, MIN(count, MAX_BURST), NULL);

	for (unsigned int i = 0; i < taken; i++) {
		struct record *record = records[i];
		uint32_t captured = MIN(mbufs[i]->data_len, capture->snap_length);

		record->ticks = ticks;
		record->packet = (struct pcapng_packet){0, mbufs[i]->pkt_len, captured, outbound,
							record->data};
		memcpy(record->data, rte_pktmbuf_mtod(mbufs[i], void *), captured);
	}
	rte_ring_enqueue_bulk(capture->full, records, taken, NULL);
	if (taken < count)
		atomic_fetch_add_explicit(&capture->missed, count - taken, memory_order_relaxed);
	return count;
}

static uint16_t
on_receive(uint16_t port, uint16_t queue, struct rte_mbuf **mbufs, uint16_t count, uint16_t room,
	   void *capture)
{
	(void)port;
	(void)queue;
	(void)room;
	return copy_burst(capture, mbufs, count, false);
}

static uint16_t
on_transmit(uint16_t port, uint16_t queue, struct rte_mbuf **mbufs, uint16_t count, void *capture)
{
	(void)port;
	(void)queue;
	return copy_burst(capture, mbufs, count, true);
}

/* Returns false, with the reason in capture->ending, once no more can be written. */
static bool
write_records(struct capture *capture)
{
	const struct timebase timebase = *atomic_load(&capture->control->dataplane.shared.timebase);
	struct cause ending = {""};
	unsigned int most = RECORDS;
	bool fits = true;

	task_step_aside();
	for (void *item; most > 0 && fits && capture->packets != capture->limits.count &&
			 rte_ring_dequeue(capture->full, &item) == 0;
	     most--) {
		struct record *record = item;

		record->packet.utc_ns =
			clock_map_ns(&timebase.steady, record->ticks) + timebase.utc_offset_ns;
		fits = capture->bytes + pcapng_packet_size(record->packet.captured) <=
		       capture->limits.max_bytes;
		if (fits) {
			capture->bytes += pcapng_write_packet(capture->out, &record->packet);
			capture->packets++;
		}
		rte_ring_enqueue(capture->empty, record);
	}
	if (fflush(capture->out) != 0 || ferror(capture->out))
		cause_write(&ending, "cannot write: %m");
	else if (!fits || capture->packets == capture->limits.count)
		cause_write(&ending, "reached its %s", fits ? "count" : "size");
	else if (most > 0)
		usleep(WRITE_INTERVAL_US);
	task_step_in();
	capture->ending = ending;
	return capture->ending.text[0] == '\0';
}

static int
unhook(struct capture *capture, struct cause *cause)
{
	struct dataplane *dataplane = &capture->control->dataplane;
	const uint16_t port = capture->limits.port;

	atomic_store(&capture->copying, false);
	for (uint16_t queue = 0; queue < dataplane->ports[port].setup.queues; queue++) {
		if (capture->rx[queue] != NULL)
			rte_eth_remove_rx_callback(port, queue, capture->rx[queue]);
		if (capture->tx[queue] != NULL)
			rte_eth_remove_tx_callback(port, queue, capture->tx[queue]);
	}
	if (dataplane_wait(dataplane, cause) < 0)
		return -ETIMEDOUT;
	/* ethdev does not free a removed callback, because a worker might still be running it. */
	for (size_t queue = 0; queue < ARRAY_SIZE(capture->rx); queue++) {
		rte_free((void *)capture->rx[queue]);
		rte_free((void *)capture->tx[queue]);
		capture->rx[queue] = capture->tx[queue] = NULL;
	}
	return 0;
}

static int
hook(struct capture *capture, struct cause *cause)
{
	const struct port *port = &capture->control->dataplane.ports[capture->limits.port];

	for (uint16_t queue = 0; queue < port->setup.queues; queue++) {
		capture->rx[queue] = rte_eth_add_rx_callback(port->id, queue, on_receive, capture);
		capture->tx[queue] = rte_eth_add_tx_callback(port->id, queue, on_transmit, capture);
		if (capture->rx[queue] == NULL || capture->tx[queue] == NULL)
			return cause_set(cause, EIO, "cannot capture port %u: %s", port->id,
					 rte_strerror(rte_errno));
	}
	atomic_store(&capture->copying, true);
	return 0;
}

/* If a worker is stuck, it may still use the records, so this waits for it. */
static void
end(struct capture *capture)
{
	struct cause cause;

	while (unhook(capture, &cause) < 0 && !capture->control->stopping)
		task_pause();
	if (capture->ending.text[0] == '\0' && write_records(capture))
		cause_write(&capture->ending, "stopped");
	rte_ring_free(capture->empty);
	rte_ring_free(capture->full);
	capture->empty = capture->full = NULL;
	task_step_aside();
	fclose(capture->out);
	memory_unmap(capture->records, RECORDS * capture->record_size);
	task_step_in();
	capture->records = NULL;
	capture->running = false;
	task_unlock(&capture->writing);
}

static void
write_until_ended(void *argument)
{
	struct capture *capture = argument;

	while (!capture->stop_wanted && !capture->control->stopping && write_records(capture))
		continue;

	const bool by_itself = capture->ending.text[0] != '\0';

	end(capture);
	if (by_itself)
		log_info("the capture ended after %" PRIu64 " packets: %s",
			 (uint64_t)capture->packets, capture->ending.text);
}

static int
make_records(struct capture *capture, struct cause *cause)
{
	const size_t size = RTE_CACHE_LINE_ROUNDUP(sizeof(struct record) + capture->snap_length);

	capture->record_size = size;
	task_step_aside();
	capture->records = memory_map(RECORDS * size, SOCKET_ID_ANY);
	task_step_in();
	capture->empty = rte_ring_create("stamp_capture_empty", RECORDS, SOCKET_ID_ANY,
					 RING_F_EXACT_SZ | RING_F_SP_ENQ);
	capture->full = rte_ring_create("stamp_capture_full", RECORDS, SOCKET_ID_ANY,
					RING_F_EXACT_SZ | RING_F_SC_DEQ);
	if (capture->records == NULL || capture->empty == NULL || capture->full == NULL)
		return out_of_memory(cause);
	for (size_t i = 0; i < RECORDS; i++)
		rte_ring_enqueue(capture->empty, capture->records + i * size);
	return 0;
}

static int
create_file(const char *path, FILE **out, struct cause *cause)
{
	int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0640);

	if (fd < 0)
		return cause_set(cause, EIO, "cannot create %s: %m", path);
	*out = fdopen(fd, "w");
	if (*out != NULL)
		return 0;
	close(fd);
	unlink(path);
	return out_of_memory(cause);
}

static int
begin(struct capture *capture, struct cause *cause)
{
	const struct port *port = &capture->control->dataplane.ports[capture->limits.port];

	capture->snap_length =
		MIN(capture->limits.snap_length ?: UINT32_MAX, port_buffer_size(port->setup.mtu));
	capture->limits.count = capture->limits.count ?: UINT64_MAX;
	capture->bytes =
		pcapng_write_header(capture->out, observe_port(capture->control, port->id).name,
				    port->setup.bare_ip, capture->snap_length);
	return make_records(capture, cause) ?: hook(capture, cause)
		?: task_start(capture->control->tasks, write_until_ended, capture, cause);
}

static int
run_start(struct invocation *call)
{
	const struct capture_values *values = call->values;
	struct control *control = call->control;
	struct capture *capture = state_of(control);
	char path[PATH_MAX];

	if (capture->writing.held)
		return cause_set(call->cause, EBUSY,
				 "port %u is being captured already; give 'capture stop' first",
				 capture->limits.port);
	if (values->port >= control->dataplane.port_count)
		return cause_set(call->cause, ENODEV, "there is no port %u", values->port);
	task_lock(&capture->writing);
	task_step_aside();

	int rc = path_resolve(call, values->file, path, sizeof(path))
			 ?: create_file(path, &capture->out, call->cause);

	task_step_in();
	if (rc < 0) {
		task_unlock(&capture->writing);
		return rc;
	}
	capture->control = control;
	capture->limits = *values;
	capture->running = true;
	capture->stop_wanted = false;
	capture->packets = 0;
	capture->missed = 0;
	capture->ending.text[0] = '\0';
	memcpy(capture->path, path, sizeof(path));
	rc = begin(capture, call->cause);
	if (rc < 0) {
		capture->ending = *call->cause;
		end(capture);
		unlink(path);
	}
	return rc;
}

static int
run_show(struct invocation *call)
{
	const struct capture *capture = state_of(call->control);

	if (capture->path[0] == '\0')
		return cause_set(call->cause, ENOENT,
				 "nothing has been captured; see 'help capture'");
	call->data = json_pack("{so si so sI sI sI}", "state",
			       json_text(capture->running ? "running" : capture->ending.text),
			       "port", capture->limits.port, "file", json_text(capture->path),
			       "packets", (json_int_t)capture->packets, "bytes",
			       (json_int_t)capture->bytes, "missed", (json_int_t)capture->missed);
	render_fields(call->data, call->out);
	return 0;
}

static int
run_stop(struct invocation *call)
{
	struct capture *capture = state_of(call->control);

	/* A capture that is still opening its file would forget the wish, so that is not awaited.
	 */
	if (capture->running) {
		capture->stop_wanted = true;
		if (task_await(&capture->writing) < 0)
			return client_has_gone(call->cause);
		task_unlock(&capture->writing);
	}
	return run_show(call);
}

#define FIELD(member) PARAM_FIELD(struct capture_values, member)

static const struct param params[] = {
	{"PORT", &param_quantity, FIELD(port), "from 'show ports'", .greatest = MAX_PORTS - 1},
	{"FILE", &param_text, FIELD(file), .help = "a new file"},
	{0},
};

static const struct param options[] = {
	{"count", &param_quantity, FIELD(count), "stop after this many packets", .least = 1,
	 .greatest = INT64_MAX},
	{"size", &param_quantity, FIELD(max_bytes), "stop at this size", .preset = "100MB",
	 .kind = QUANTITY_BYTES, .least = 1000, .greatest = UINT64_C(1000000000000)},
	{"snaplen", &param_quantity, FIELD(snap_length), "keep only so much of each frame",
	 .kind = QUANTITY_BYTES, .least = RTE_ETHER_HDR_LEN, .greatest = UINT16_MAX},
	{0},
};

static const struct command commands[] = {
	{"capture start PORT FILE", "Write a port's packets to a pcapng file", COMMAND_MAY_BLOCK,
	 .run = run_start, .params = params, .options = {options}},
	{"capture stop", "End the capture", COMMAND_MAY_BLOCK, .run = run_stop},
	{"show capture", "Show how the last capture stands", .run = run_show},
	{0},
};

const struct feature feature_capture = {
	.commands = commands,
	.state_size = sizeof(struct capture),
};
