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

/** The length is out of 128 bits for both families, so an IPv4 /24 has a length of 120. */
struct ip_prefix {
	struct ip_addr addr;
	uint8_t length;
};

struct addr_text {
	char text[INET6_ADDRSTRLEN + sizeof("/128")];
};

/** Makes an address from 4 octets in network order. */
static inline struct ip_addr
ip_from_v4(const void *bytes)
{
	struct ip_addr addr = {.bytes = {[10] = 0xff, [11] = 0xff}};

	memcpy(addr.bytes + IP_V4_OFFSET, bytes, 4);
	return addr;
}

/** Makes an address from 16 octets in network order. */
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

/** Returns the ip_size() octets of the address as a packet carries them. */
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

/** Orders two addresses, with a result like that of memcmp(). */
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

/** Returns a number for the source that an address belongs to: itself, or in IPv6 its /64. */
static inline uint64_t
ip_source(const struct ip_addr *addr)
{
	return load64(addr->bytes + (ip_is_v4(addr) ? 8 : 0));
}

static inline bool
mac_is_group(const uint8_t *mac)
{
	return mac[0] & 1;
}

/** Returns false for a multicast, broadcast, loopback or unspecified address, and for 0.0.0.0/8. */
bool ip_is_host(const struct ip_addr *addr);

/** Reads an IPv4 or IPv6 address. Returns 0, or -EINVAL and a cause. */
int ip_parse(const char *text, struct ip_addr *addr, struct cause *cause);

/**
 * Checks a host before getaddrinfo() sees it. Returns -EINVAL and a cause for a short, octal or hex
 * form of an IPv4 address, and 0 for a proper address or anything that may be a name.
 */
int ip_check_host(const char *host, struct cause *cause);

/** Returns the address in the usual notation of its family. */
struct addr_text ip_format(const struct ip_addr *addr);

/**
 * Returns the address of an AF_INET or AF_INET6 socket, and stores its port unless `port` is NULL.
 */
struct ip_addr ip_from_sockaddr(const struct sockaddr *from, uint16_t *port);

/** Writes a socket address of the address's family, and returns its length. */
socklen_t ip_to_sockaddr(const struct ip_addr *addr, uint16_t port, struct sockaddr_storage *to);

/**
 * Reads ADDR/LEN and keeps the host bits. A bare address has the full length, but 0.0.0.0 and ::
 * need one. Returns 0, or -EINVAL and a cause.
 */
int prefix_parse(const char *text, struct ip_prefix *prefix, struct cause *cause);

/** Returns the prefix as ADDR/LEN. */
struct addr_text prefix_format(const struct ip_prefix *prefix);

/** Returns the length as users write it, which is at most 32 for IPv4. */
unsigned int prefix_family_length(const struct ip_prefix *prefix);

/** Returns the prefix with its host bits cleared. */
struct ip_prefix prefix_network(const struct ip_prefix *prefix);

/** Returns whether the prefix covers the address. No IPv6 prefix, not even ::/0, covers IPv4. */
bool prefix_contains(const struct ip_prefix *prefix, const struct ip_addr *addr);

/** Reads six hex pairs separated by colons or hyphens. Returns 0, or -EINVAL and a cause. */
int mac_parse(const char *text, uint8_t mac[MAC_LEN], struct cause *cause);

/** Returns the address in lower case, with colons. */
struct addr_text mac_format(const uint8_t mac[MAC_LEN]);
