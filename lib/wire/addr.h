/* SPDX-License-Identifier: BSD-3-Clause */
/* IP addresses and prefixes of both families in one type, and MAC addresses. */
#pragma once

#include <arpa/inet.h>
#include <sys/socket.h>

#include "base/cause.h"
#include "wire/bytes.h"

#define MAC_LEN 6
#define IP_V4_OFFSET 12

/** IPv4 is held as ::ffff:a.b.c.d. */
struct ip_addr {
	uint8_t bytes[16];
};

/** The length counts bits of the 128, so an IPv4 /24 is 120. */
struct ip_prefix {
	struct ip_addr addr;
	uint8_t length;
};

struct addr_text {
	char text[INET6_ADDRSTRLEN + sizeof("/128")];
};

static inline struct ip_addr
ip_from_v4(const void *bytes)
{
	struct ip_addr addr = {.bytes = {[10] = 0xff, [11] = 0xff}};

	memcpy(addr.bytes + IP_V4_OFFSET, bytes, 4);
	return addr;
}

static inline struct ip_addr
ip_from_v6(const void *bytes)
{
	struct ip_addr addr;

	memcpy(addr.bytes, bytes, sizeof(addr.bytes));
	return addr;
}

static inline bool
ip_is_v4(const struct ip_addr *addr)
{
	return load64(addr->bytes) == 0 && load_be32(addr->bytes + 8) == 0xffff;
}

/** The address as a packet carries it: ip_size() octets. */
static inline const uint8_t *
ip_bytes(const struct ip_addr *addr)
{
	return addr->bytes + (ip_is_v4(addr) ? IP_V4_OFFSET : 0);
}

static inline size_t
ip_size(const struct ip_addr *addr)
{
	return ip_is_v4(addr) ? 4 : 16;
}

static inline int
ip_compare(const struct ip_addr *a, const struct ip_addr *b)
{
	return memcmp(a->bytes, b->bytes, sizeof(a->bytes));
}

static inline bool
ip_equal(const struct ip_addr *a, const struct ip_addr *b)
{
	return ip_compare(a, b) == 0;
}

static inline bool
ip_is_unspecified(const struct ip_addr *addr)
{
	return bytes_are_zero(ip_bytes(addr), ip_size(addr));
}

static inline bool
ip_is_multicast(const struct ip_addr *addr)
{
	return ip_is_v4(addr) ? addr->bytes[IP_V4_OFFSET] >> 4 == 0xe : addr->bytes[0] == 0xff;
}

static inline bool
ip_is_v6_link_local(const struct ip_addr *addr)
{
	return (load_be16(addr->bytes) & 0xffc0) == 0xfe80;
}

static inline bool
mac_is_group(const uint8_t *mac)
{
	return mac[0] & 1;
}

/** Whether one host on a network can have this address: not a group, loopback or unspecified. */
bool ip_is_host(const struct ip_addr *addr);

int ip_parse(const char *text, struct ip_addr *addr, struct cause *cause);
struct addr_text ip_format(const struct ip_addr *addr);

/** Converts an AF_INET or AF_INET6 socket address. The port may be NULL. */
struct ip_addr ip_from_sockaddr(const struct sockaddr *from, uint16_t *port);
socklen_t ip_to_sockaddr(const struct ip_addr *addr, uint16_t port, struct sockaddr_storage *to);

/** Reads ADDR/LEN and keeps the host bits. A bare address has the full length. */
int prefix_parse(const char *text, struct ip_prefix *prefix, struct cause *cause);
struct addr_text prefix_format(const struct ip_prefix *prefix);

/** The length as its own family counts it. */
unsigned int prefix_family_length(const struct ip_prefix *prefix);

/** The prefix with its host bits cleared. */
struct ip_prefix prefix_network(const struct ip_prefix *prefix);

/** An IPv6 prefix, even ::/0, contains no IPv4 address. */
bool prefix_contains(const struct ip_prefix *prefix, const struct ip_addr *addr);

int mac_parse(const char *text, uint8_t mac[MAC_LEN], struct cause *cause);
struct addr_text mac_format(const uint8_t mac[MAC_LEN]);
