/* SPDX-License-Identifier: BSD-3-Clause */
/* Frames where drivers really put them: at any offset, and in buffers that are not our pool's. */
#include <criterion/criterion.h>
#include <sys/mman.h>

#include "dataplane/nic/buffers.h"
#include "support/rig.h"

#define PAGE 4096
#define SPARES 200

/* Long enough for its checksum to be summed in whole vectors. */
#define PADDING                                                                                    \
	"80010028 00000000000000000000000000000000000000000000000000000000000000000000000000000000"

static const char *const bodies[] = {"", "80040004 b8004000", "8005000c 00000001 00000000 00000000",
				     (PADDING "80030004 00000000")};

static void
leave_alone(void *buffer, void *unused)
{
	(void)buffer;
	(void)unused;
}

/* The frame ends `spare` octets before its buffer does. */
static void
send_near_end(struct rte_mbuf *mbuf, const char *tlvs, size_t spare)
{
	const struct rig_frame frame =
		rig_build((struct rig_request[]){rig_request(false, 0, tlvs)});

	mbuf->data_off = mbuf->buf_len - spare - frame.length;
	memcpy(rte_pktmbuf_append(mbuf, frame.length), frame.bytes, frame.length);
	rig_send_mbuf(mbuf);
}

/* The page after the buffer cannot even be read. */
Test(buffers, nothing_past_an_attached_buffer_is_touched)
{
	uint8_t *page = mmap(NULL, (size_t)2 * PAGE, PROT_READ | PROT_WRITE,
			     MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	struct rte_mbuf_ext_shared_info owner = {.free_cb = leave_alone};

	cr_assert(page != MAP_FAILED && mprotect(page + PAGE, PAGE, PROT_NONE) == 0);
	for (unsigned int rank = 0; fast_path_usable(rank) != NULL; rank++)
		for (size_t body = 0; body < ARRAY_SIZE(bodies); body++) {
			struct rig *rig = rig_create(fast_path_usable(rank), "");

			for (size_t spare = SPARES; spare-- > 0;) {
				struct rte_mbuf *mbuf = rte_pktmbuf_alloc(rig->port->pool);

				rte_mbuf_ext_refcnt_set(&owner, 1);
				rte_pktmbuf_attach_extbuf(mbuf, page, 0, PAGE, &owner);
				send_near_end(mbuf, bodies[body], spare);
				rig_run(rig, NS_PER_US);
			}
			cr_assert_eq(rig_drain(), SPARES);
			cr_assert_geq(rig->worker->counters.events[EVENT_FAST_PATH],
				      SPARES - FAST_PATH_OVERREACH - 2);
			rig_destroy(rig);
		}
	munmap(page, (size_t)2 * PAGE);
}

/* What follows an mbuf of the pool is another mbuf, which another core may be writing. */
Test(buffers, a_frame_near_the_end_of_our_own_takes_the_plain_path)
{
	struct rig *rig = rig_create(fast_path_usable(0), "");

	for (size_t spare = SPARES; spare-- > 0;) {
		send_near_end(rte_pktmbuf_alloc(rig->port->pool), bodies[1], spare);
		rig_run(rig, NS_PER_US);
	}
	cr_assert_eq(rig_drain(), SPARES);
	/* A session's first packet takes it too. */
	cr_assert_eq(rig->worker->counters.events[EVENT_FAST_PATH],
		     SPARES - FAST_PATH_OVERREACH - 1);
	rig_destroy(rig);
}

/* Linux's ixgbe gives the NIC the whole kilobytes that follow AF_XDP's 256 octets of headroom. */
Test(buffers, an_82599_in_zero_copy_mode_has_room_for_a_whole_frame)
{
	const uint16_t mtus[] = {1500, 1756, 2100, 2600, 2856};

	rig_port();
	for (size_t i = 0; i < ARRAY_SIZE(mtus); i++) {
		struct port port = {.id = 1, .setup = {.mtu = mtus[i], .shared = true}};
		struct cause cause;

		port.setup.profile.pool.memory = POOL_MEMORY_UMEM;
		cr_assert_eq(port_make_buffers(&port, &cause), 0, "%s", cause.text);

		const struct rte_mempool *pool = port.pool;
		const size_t room = rte_pktmbuf_data_room_size(port.pool) - RTE_PKTMBUF_HEADROOM;

		/* A frame has an Ethernet header, two tags and a CRC too. */
		cr_assert_geq((room - 256) / 1024 * 1024, mtus[i] + 26U, "MTU %u", mtus[i]);
		cr_assert_leq(pool->header_size + pool->elt_size + pool->trailer_size, PAGE);
		port_free(&port);
	}
}
