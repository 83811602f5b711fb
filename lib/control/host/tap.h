/* SPDX-License-Identifier: BSD-3-Clause */
/* The TAP that is the host interface of one VLAN of a port that DPDK owns. */
#pragma once

#include "control/host/gateways.h"
#include "control/host/host.h"

/*
 * The MAC address that each peer's frames come from is kept in a hash table of this size. A
 * collision is nearly always harmless, because most peers are behind the same router.
 */
#define TAP_RETURN_SLOTS 1024

/* Each TAP takes a network namespace. */
#define MAX_TAPS 4096

struct tap {
	struct host host;
	struct control *control;
	int fd; /* -1 if it could not be made; no new attempt is made then */
	bool has_ipv6;
	struct event *event;
	uint8_t tags[MAX_VLAN_TAGS * VLAN_TAG_LEN];
	size_t tags_length;
	struct table addresses; /* as given to the kernel */
	struct table gateways;
	uint8_t came_from[TAP_RETURN_SLOTS][MAC_LEN];
};

/**
 * The TAP's default route leads to a made-up router with this MAC address. In frames to that
 * router, we put the MAC address that the peer's last frame came from. So a port can answer peers
 * beyond the link without a gateway.
 */
extern const uint8_t tap_return_mac[MAC_LEN];

/** Makes the namespace and the device. Returns 0 or a negative errno. */
int tap_open(struct tap *tap);

/** Removes the device and its namespace. It is safe after a failed tap_open(). */
void tap_close(struct tap *tap);

/** Brings the kernel's addresses and routes into line with a configuration. */
void tap_configure(struct tap *tap, const struct config *config);

/** Strips a received frame's tags and gives it to the kernel. */
void tap_deliver(struct tap *tap, const struct frame *frame, uint8_t *data, size_t length);

/** Reads the kernel's frames, tags them, and queues them for a worker to send. */
void tap_on_readable(evutil_socket_t fd, short what, void *argument);
