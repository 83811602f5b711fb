/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/ports/vlans.h"

#include <rte_errno.h>

#include "base/log.h"
#include "wire/frame.h"

#define WORD_BITS 64

/* A refusal fails no command, because some physical functions pass the VLAN all the same. */
static void
set_filter(const struct port *port, uint16_t id, bool on)
{
	const int rc = rte_eth_dev_vlan_filter(port->id, id, on);

	if (rc != 0 && on)
		log_warning(
			"port %u was refused VLAN %u (%s), and may get none of its frames; allow it on the physical function, as with 'ip link set PF vf N trust on'",
			port->id, id, rte_strerror(-rc));
}

/* Sets the filter of each VLAN that has a bit in `these` and none in `except`. */
static void
set_filters(const struct port *port, const uint64_t *these, const uint64_t *except, bool on)
{
	for (size_t word = 0; word < ARRAY_SIZE(port->state.vlans); word++)
		for (uint64_t bits = these[word] & ~except[word]; bits != 0; bits &= bits - 1)
			set_filter(port, word * WORD_BITS + __builtin_ctzll(bits), on);
}

void
vlans_settle(struct port *port, const struct rules *rules)
{
	uint64_t wanted[ARRAY_SIZE(port->state.vlans)] = {0};
	const struct local_address *address;

	if (!(port->rx_offloads & RTE_ETH_RX_OFFLOAD_VLAN_FILTER))
		return;
	TABLE_FOREACH(address, &rules->tables[RULES_ADDRESSES]) {
		const uint16_t id = address->vlan >> VLAN_ID_BITS & VLAN_ID_MASK;

		if (address->port == port->id && id != 0)
			wanted[id / WORD_BITS] |= UINT64_C(1) << id % WORD_BITS;
	}
	/* Filters are few, so make room first. */
	set_filters(port, port->state.vlans, wanted, false);
	set_filters(port, wanted, port->state.vlans, true);
	memcpy(port->state.vlans, wanted, sizeof(wanted));
}
