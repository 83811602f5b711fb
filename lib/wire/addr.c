/* SPDX-License-Identifier: BSD-3-Clause */
#include "wire/addr.h"

#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/quantity.h"

#define DIGITS "0123456789"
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

/* Reads four decimal numbers with points between them, which may have leading zeros. */
static bool
read_padded_v4(const char *text, uint8_t bytes[4])
{
	for (int i = 0; i < 4; i++) {
		const size_t length = strspn(text, DIGITS);
		const unsigned long number = strtoul(text, NULL, 10);

		if (length == 0 || number > UINT8_MAX || text[length] != (i < 3 ? '.' : '\0'))
			return false;
		bytes[i] = number;
		text += length + 1;
	}
	return true;
}

/* inet_aton(), and so getaddrinfo(), takes 010 for 8, 10.1 for 10.0.0.1, and 5 for 0.0.0.5. */
static bool
resembles_v4(const char *text)
{
	struct in_addr ignored;

	return isdigit((unsigned char)text[0]) &&
	       (text[strspn(text, DIGITS ".")] == '\0' || inet_aton(text, &ignored) != 0);
}

static int
refuse_address(const char *text, struct cause *cause)
{
	uint8_t bytes[4];

	if (read_padded_v4(text, bytes))
		return cause_set(
			cause, EINVAL,
			"'%.64s' has a leading zero, which some programs read as octal; write %u.%u.%u.%u if it is decimal",
			text, bytes[0], bytes[1], bytes[2], bytes[3]);
	return cause_set(cause, EINVAL, "'%.64s' is not an IPv4 or IPv6 address%s", text,
			 resembles_v4(text)
				 ? "; write four decimal numbers from 0 to 255, as in 192.0.2.1"
				 : "");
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
		return refuse_address(text, cause);
	return 0;
}

int
ip_check_host(const char *host, struct cause *cause)
{
	struct ip_addr ignored;

	return resembles_v4(host) ? ip_parse(host, &ignored, cause) : 0;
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

/* Returns the length of a netmask such as 255.255.255.0, or -1 if the text is none. */
static int
netmask_length(const char *text)
{
	uint8_t bytes[4];

	if (inet_pton(AF_INET, text, bytes) != 1 || bytes[0] == 0)
		return -1;

	const uint32_t host_bits = ~load_be32(bytes);

	return (host_bits & (host_bits + 1)) == 0 ? 32 - __builtin_popcount(host_bits) : -1;
}

int
prefix_parse(const char *text, struct ip_prefix *prefix, struct cause *cause)
{
	const char *slash = strchrnul(text, '/');
	char address[INET6_ADDRSTRLEN + 1];

	/* `show peers` and `ip route` both have a row of this name. */
	if (strcmp(text, "default") == 0)
		return cause_set(
			cause, EINVAL,
			"'default' is not a prefix; write 0.0.0.0/0 for all of IPv4, or ::/0 for all of IPv6");
	snprintf(address, sizeof(address), "%.*s", (int)(slash - text), text);
	if (ip_parse(address, &prefix->addr, cause) < 0)
		return -EINVAL;

	uint64_t bits = ip_size(&prefix->addr) * 8, length = bits;

	/* A rule for the one address 0.0.0.0 would match nobody, though everybody was meant. */
	if (*slash != '/' && ip_is_unspecified(&prefix->addr))
		return cause_set(cause, EINVAL, "%s needs a length; write %s/0 for every address",
				 address, address);
	if (*slash == '/' && bits == 32 && netmask_length(slash + 1) >= 0)
		return cause_set(cause, EINVAL, "a prefix has a length, not a netmask; write %s/%d",
				 address, netmask_length(slash + 1));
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
