/* SPDX-License-Identifier: BSD-3-Clause */
/* An INIT costs the responder no memory, of its own or from the heap. */
#include "script.h"

static _Thread_local volatile size_t allocations;

#ifndef __has_feature
#define __has_feature(feature) 0
#endif

#if defined(__SANITIZE_ADDRESS__) || __has_feature(address_sanitizer)
void __sanitizer_malloc_hook(const volatile void *memory, size_t size);

void
__sanitizer_malloc_hook(const volatile void *memory, size_t size)
{
	(void)memory, (void)size;
	allocations++;
}
#else
void *__libc_malloc(size_t size);

/* OpenSSL allocates through this too. */
void *
malloc(size_t size)
{
	allocations++;
	return __libc_malloc(size);
}
#endif

Test(flood, inits_allocate_nothing, .fini = stop_responder)
{
	const size_t flood = 100000;
	const size_t head =
		sctp_responder_size(1) - (sctp_responder_size(2) - sctp_responder_size(1));
	const size_t table_size = sctp_responder_size(4) - head;
	uint8_t init[64];

	start_responder(4, false);
	size_t length =
		make_packet(init, "01000018 11111111 00100000 0002 0002 00000064 " ECN_SUPPORT);
	const uint8_t *table = (uint8_t *)script.responder + head;
	size_t before = allocations;
	uint8_t *snapshot = malloc(table_size);

	memcpy(snapshot, table, table_size);
	size_t after_snapshot = allocations;

	for (size_t i = 0; i < flood; i++) {
		store_be32(script.path.remote.bytes + IP_V4_OFFSET, 0xc6120000 + i);
		inject_bytes(0, init, length);
	}
	size_t after_flood = allocations;

	cr_assert_gt(after_snapshot, before, "allocations are not being seen");
	cr_assert_eq(after_flood, after_snapshot);
	cr_assert_eq(counted(SCTP_SENT), flood);
	cr_assert_eq(memcmp(snapshot, table, table_size), 0);
	cr_assert_eq(sctp_responder_deadline(script.responder), SCTP_NEVER);
	associate("");
	free(snapshot);
}
