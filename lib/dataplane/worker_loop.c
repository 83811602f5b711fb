/* SPDX-License-Identifier: BSD-3-Clause */
#include "dataplane/worker_loop.h"

#include <rte_random.h>
#include <time.h>

#include "dataplane/fast/pipeline.h"
#include "dataplane/fragments.h"
#include "dataplane/host_path.h"
#include "dataplane/memory.h"
#include "dataplane/nic/timed.h"
#include "dataplane/outbox_send.h"
#include "dataplane/plain_path.h"
#include "dataplane/scheduler.h"
#include "dataplane/services.h"
#include "dataplane/session_room.h"
#include "wire/tlv.h"

/*
 * A session outlives its timeout by at most an eighth. Each step checks only a few sessions, so
 * that no packet waits long.
 */
#define SWEEPS_PER_TIMEOUT 8
#define SWEEP_VISITS 8

/* A worker with `set idle-sleep` stays awake this long after work, in case more follows. */
#define IDLE_AFTER_NS NS_PER_MS

/*
 * At start the queues count as empty after this many empty polls in a row, since a driver may need
 * one poll to wake. Under a flood they never are, so stop after more than any ring holds.
 */
#define EMPTY_POLLS 4
#define MOST_START_POLLS 4096

struct worker *
worker_create(struct shared *shared, uint32_t sessions, uint32_t backlog, int node)
{
	struct worker *worker = memory_map(sizeof(*worker), node);

	if (worker == NULL)
		return NULL;
	worker->shared = shared;
	worker->scheduler = scheduler_create(backlog, node);
	worker->services.fragments = fragments_create(node);
	if (worker->scheduler == NULL || worker->services.fragments == NULL ||
	    session_table_init(&worker->sessions, sessions, node) < 0) {
		worker_destroy(worker);
		return NULL;
	}
	worker->outbox.fallback = &fast_path_portable;
	worker->random = rte_rand();
	worker->sampler.key = worker->sessions.share_key;
	worker->tlv_types = reflect_tlv_types();
	return worker;
}

unsigned int
worker_destroy(struct worker *worker)
{
	if (worker->scheduler != NULL)
		scheduler_destroy(worker);
	services_destroy(worker);
	session_table_free(&worker->sessions);

	unsigned int lost = fragments_destroy(worker->services.fragments);

	memory_unmap(worker, sizeof(*worker));
	return lost;
}

/*
 * Loads what the control lcore has published, and reads the clock. This follows a poll, so that a
 * change applies to every packet that arrives after it.
 */
static void
refresh(struct worker *worker)
{
	const struct timebase *timebase =
		atomic_load_explicit(&worker->shared->timebase, memory_order_acquire);
	struct arrival *arrival = &worker->arrival;

	worker->timebase = timebase;
	arrival->received_ns = worker_now(worker);
	/* On Arm, only the barrier in worker_now() keeps these loads behind the poll. */
	worker->rules = atomic_load_explicit(&worker->shared->rules, memory_order_acquire);
	worker->fast_path = atomic_load_explicit(&worker->shared->fast_path, memory_order_relaxed);
	arrival->scale = (struct timescale){timebase->utc_offset_ns, timebase->tai_offset};
	arrival->error_estimate = timebase->error_estimate;
	arrival->receive_method = TIMESTAMP_SW_LOCAL;
	worker->receipt.timestamped = 0;
}

static void
evict_sessions(struct worker *worker)
{
	if (unlikely(worker->sessions.condemned_count > 0))
		worker->counters.events[EVENT_SESSIONS_EVICTED] +=
			session_room_evict(&worker->sessions);
}

static bool
poll_queue(struct worker *worker, const struct queue *queue)
{
	if (unlikely(queue->paused))
		return false;

	const struct port_time *time = port_time(queue->port);
	struct rte_mbuf *mbufs[MAX_BURST];
	unsigned int count = queue_receive(queue, mbufs);

	if (count > 0)
		refresh(worker);
	if (time != NULL)
		timed_receive(worker, queue, time, mbufs, count);
	if (count == 0)
		return false;
	if (unlikely(worker->services.sifter != NULL))
		count = services_sift(worker, queue, mbufs, count);
	if (count == 0)
		return true;
	if (worker->fast_path != NULL)
		worker->fast_path->receive(worker, queue, mbufs, count);
	else
		for (unsigned int i = 0; i < count; i++)
			plain_path_receive(worker, queue, mbufs[i], i, false);
	outbox_send(worker, queue);
	evict_sessions(worker);
	return true;
}

/* Returns whether the queue had any frames. */
static bool
poll_stale(struct worker *worker, const struct queue *queue)
{
	struct rte_mbuf *mbufs[MAX_BURST];
	unsigned int count = queue_receive(queue, mbufs);

	refresh(worker);
	for (unsigned int i = 0; i < count; i++)
		plain_path_receive_stale(worker, queue, mbufs[i]);
	return count > 0;
}

/* Empties the queues of one port, or of all if it is NULL. */
static void
empty_queues(struct worker *worker, const struct port *port)
{
	for (int polls = 0, empty = 0; polls < MOST_START_POLLS && empty < EMPTY_POLLS; polls++) {
		bool busy = false;

		for (unsigned int i = 0; i < worker->queue_count; i++)
			if ((port == NULL || worker->queues[i].port == port) &&
			    !port_replays(worker->queues[i].port))
				busy |= poll_stale(worker, &worker->queues[i]);
		empty = busy ? 0 : empty + 1;
	}
}

void
worker_empty_queues(struct worker *worker)
{
	empty_queues(worker, NULL);
}

static void
set_paused(struct worker *worker, const struct port *port, bool paused)
{
	for (unsigned int i = 0; i < worker->queue_count; i++)
		if (worker->queues[i].port == port)
			worker->queues[i].paused = paused;
}

void
worker_pause_port(struct worker *worker, void *port)
{
	set_paused(worker, port, true);
}

void
worker_resume_port(struct worker *worker, void *port)
{
	set_paused(worker, port, false);
	empty_queues(worker, port);
}

/* Sends the replies that are due, and retries the requests that were waiting for a next hop. */
static void
release_due(struct worker *worker)
{
	struct release release = scheduler_start_release(worker);
	struct due_request request;

	while (scheduler_release(worker, &release, &request))
		plain_path_resume(worker, request.queue, request.mbuf, &request.arrival,
				  request.may_wait);
	evict_sessions(worker);
}

/* Reassembly and the services share one deadline, which each sets again with services_wake(). */
static bool
run_services(struct worker *worker)
{
	worker->services.due_ns = INT64_MAX;
	fragments_expire(worker);
	return services_run(worker);
}

static void
expire_sessions(struct worker *worker)
{
	struct session_table *sessions = &worker->sessions;
	int64_t now_ns = worker->arrival.now_ns, timeout_ns = worker->rules->session_timeout_ns;
	int64_t period_ns = MIN(timeout_ns / SWEEPS_PER_TIMEOUT, 60 * NS_PER_S);

	worker->counters.events[EVENT_SESSIONS_EXPIRED] +=
		session_table_sweep(sessions, SWEEP_VISITS, now_ns, timeout_ns);
	/* Come back within 100 ms, in case the timeout gets shorter or the table fuller. */
	worker->next_sweep_ns =
		now_ns + MIN(period_ns * SWEEP_VISITS / MAX(sessions->ever_used, SWEEP_VISITS),
			     100 * NS_PER_MS);
}

static void
answer_call(struct worker *worker)
{
	enum call_state posted = CALL_POSTED;

	if (atomic_load_explicit(&worker->call.state, memory_order_relaxed) != CALL_POSTED ||
	    !atomic_compare_exchange_strong(&worker->call.state, &posted, CALL_RUNNING))
		return;
	/* Calls often come in series, so stay awake for the next one. */
	worker->last_busy_ns = worker->arrival.now_ns;
	worker->call.function(worker, worker->call.argument);
	atomic_store(&worker->call.state, CALL_DONE);
}

void
worker_step(struct worker *worker)
{
	bool busy = false;

	for (const struct queue *queue = worker->queues;
	     queue < worker->queues + worker->queue_count; queue++) {
		busy |= poll_queue(worker, queue);
		if (queue->id == 0 && queue->port->from_host != NULL &&
		    !rte_ring_empty(queue->port->from_host))
			host_path_transmit(worker, queue);
	}
	if (!busy)
		refresh(worker);
	if (!scheduler_is_empty(worker->scheduler)) {
		release_due(worker);
		busy = true;
	}
	if (worker->arrival.now_ns >= worker->services.due_ns)
		busy |= run_services(worker);
	if (busy)
		worker->last_busy_ns = worker->arrival.now_ns;
	if (worker->arrival.now_ns >= worker->next_sweep_ns)
		expire_sessions(worker);
	answer_call(worker);
}

/* This is a worker's only system call, and is made only with `set idle-sleep`. */
static void
sleep_if_idle(const struct worker *worker)
{
	const struct timespec pause = {
		.tv_nsec =
			atomic_load_explicit(&worker->shared->idle_sleep_ns, memory_order_relaxed)};

	if (pause.tv_nsec != 0 && worker->arrival.now_ns - worker->last_busy_ns > IDLE_AFTER_NS)
		nanosleep(&pause, NULL);
}

int
worker_run(void *argument)
{
	struct worker *worker = argument;
	struct shared *shared = worker->shared;

	rte_rcu_qsbr_thread_register(shared->rcu, worker->index);
	rte_rcu_qsbr_thread_online(shared->rcu, worker->index);
	worker_empty_queues(worker);
	while (!atomic_load_explicit(&shared->stopping, memory_order_relaxed)) {
		worker_step(worker);
		rte_rcu_qsbr_quiescent(shared->rcu, worker->index);
		sleep_if_idle(worker);
	}
	rte_rcu_qsbr_thread_offline(shared->rcu, worker->index);
	rte_rcu_qsbr_thread_unregister(shared->rcu, worker->index);
	return 0;
}
