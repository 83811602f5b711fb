/* SPDX-License-Identifier: BSD-3-Clause */
#include "wire/addr.h"

#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/quantity.h"

#define V4_MAPPED_BITS (IP_V4_OFFSET * 8)

bool
ip_is_host(const struct ip_addr *addr)
{
	if (ip_is_v4(addr)) {
		uint32_t v4 = load_be32(ip_bytes(addr));

		return v4 >> 24 != 0 && v4 >> 24 != 127 && !ip_is_multicast(addr) &&
		       v4 != UINT32_MAX;
	}
	return !ip_is_multicast(addr) &&
	       (load64(addr->bytes) != 0 || load_be64(addr->bytes + 8) > 1);
}

int
ip_parse(const char *text, struct ip_addr *addr, struct cause *cause)
{
	uint8_t bytes[16];

	if (inet_pton(AF_INET, text, bytes) == 1)
		*addr = ip_from_v4(bytes);
	else if (inet_pton(AF_INET6, text, bytes) == 1)
		*addr = ip_from_v6(bytes);
	else
		return cause_set(cause, EINVAL, "'%.64s' is not an IPv4 or IPv6 address", text);
	return 0;
}

struct addr_text
ip_format(const struct ip_addr *addr)
{
	struct addr_text out;

	inet_ntop(ip_is_v4(addr) ? AF_INET : AF_INET6, ip_bytes(addr), out.text, sizeof(out.text));
	return out;
}

struct ip_addr
ip_from_sockaddr(const struct sockaddr *from, uint16_t *port)
{
	const struct sockaddr_in *v4 = (const void *)from;
	const struct sockaddr_in6 *v6 = (const void *)from;

	if (port != NULL)
		*port = ntohs(from->sa_family == AF_INET ? v4->sin_port : v6->sin6_port);
	return from->sa_family == AF_INET ? ip_from_v4(&v4->sin_addr) : ip_from_v6(&v6->sin6_addr);
}

socklen_t
ip_to_sockaddr(const struct ip_addr *addr, uint16_t port, struct sockaddr_storage *to)
{
	struct sockaddr_in *v4 = (void *)to;
	struct sockaddr_in6 *v6 = (void *)to;

	if (ip_is_v4(addr)) {
		*v4 = (struct sockaddr_in){.sin_family = AF_INET, .sin_port = htons(port)};
		memcpy(&v4->sin_addr, ip_bytes(addr), sizeof(v4->sin_addr));
		return sizeof(*v4);
	}
	*v6 = (struct sockaddr_in6){.sin6_family = AF_INET6, .sin6_port = htons(port)};
	memcpy(&v6->sin6_addr, addr->bytes, sizeof(v6->sin6_addr));
	return sizeof(*v6);
}

int
prefix_parse(const char *text, struct ip_prefix *prefix, struct cause *cause)
{
	const char *slash = strchrnul(text, '/');
	char address[INET6_ADDRSTRLEN + 1];

	snprintf(address, sizeof(address), "%.*s", (int)(slash - text), text);
	if (ip_parse(address, &prefix->addr, cause) < 0)
		return -EINVAL;

	uint64_t bits = ip_size(&prefix->addr) * 8, length = bits;

	if (*slash == '/' &&
	    quantity_parse(QUANTITY_COUNT, slash + 1, 0, bits, &length, cause) < 0) {
		cause_prepend(cause, "prefix length ");
		return -EINVAL;
	}
	prefix->length = 128 - bits + length;
	return 0;
}

unsigned int
prefix_family_length(const struct ip_prefix *prefix)
{
	return prefix->length - (ip_is_v4(&prefix->addr) ? V4_MAPPED_BITS : 0);
}

struct addr_text
prefix_format(const struct ip_prefix *prefix)
{
	struct addr_text out = ip_format(&prefix->addr);
	size_t used = strlen(out.text);

	snprintf(out.text + used, sizeof(out.text) - used, "/%u", prefix_family_length(prefix));
	return out;
}

static uint64_t
leading_ones(int count)
{
	return count <= 0 ? 0 : UINT64_MAX << (64 - MIN(count, 64));
}

static struct ip_addr
masked(const struct ip_addr *addr, int length)
{
	struct ip_addr network;

	store_be64(network.bytes, load_be64(addr->bytes) & leading_ones(length));
	store_be64(network.bytes + 8, load_be64(addr->bytes + 8) & leading_ones(length - 64));
	return network;
}

struct ip_prefix
prefix_network(const struct ip_prefix *prefix)
{
	return (struct ip_prefix){masked(&prefix->addr, prefix->length), prefix->length};
}

bool
prefix_contains(const struct ip_prefix *prefix, const struct ip_addr *addr)
{
	struct ip_addr ours = masked(&prefix->addr, prefix->length);
	struct ip_addr theirs = masked(addr, prefix->length);

	return ip_is_v4(&prefix->addr) == ip_is_v4(addr) && ip_equal(&ours, &theirs);
}

int
mac_parse(const char *text, uint8_t mac[MAC_LEN], struct cause *cause)
{
	for (size_t i = 0; i < MAC_LEN; i++) {
		const char *pair = text + 3 * i;

		if (!isxdigit((unsigned char)pair[0]) || !isxdigit((unsigned char)pair[1]) ||
		    (i == MAC_LEN - 1 ? pair[2] != '\0' : pair[2] != ':' && pair[2] != '-'))
			return cause_set(cause, EINVAL,
					 "'%.64s' is not a MAC address such as 02:00:5e:00:53:01",
					 text);
		mac[i] = strtoul(pair, NULL, 16);
	}
	return 0;
}

struct addr_text
mac_format(const uint8_t mac[MAC_LEN])
{
	struct addr_text out;

	snprintf(out.text, sizeof(out.text), "%02x:%02x:%02x:%02x:%02x:%02x", mac[0], mac[1],
		 mac[2], mac[3], mac[4], mac[5]);
	return out;
}
