/* SPDX-License-Identifier: BSD-3-Clause */
#include "customers.h"

#include <criterion/criterion.h>

struct rig_request
customer_request(const char *source, uint32_t vlan, const char *tlvs)
{
	struct rig_request request = rig_request(strchr(source, ':') != NULL, 0, tlvs);
	struct cause cause;

	cr_assert_eq(ip_parse(source, &request.envelope.src, &cause), 0);
	request.envelope.tag_count = vlan_write_tags(request.envelope.tags, vlan);
	return request;
}

size_t
customer_send(struct rig *rig, const struct rig_request *request)
{
	rig_send((struct rig_frame[]){rig_build(request)}, 0);
	rig_run(rig, NS_PER_US);
	return rig_drain();
}

int64_t
customer_number(struct rig *rig, struct rig_request request)
{
	struct rig_frame reply;
	size_t length;

	store_be32(request.payload, 1000);
	if (request.length >= STAMP_AUTH_BASE_LEN)
		traffic_sign(request.payload);
	rig_send((struct rig_frame[]){rig_build(&request)}, 0);
	rig_run(rig, NS_PER_US);
	return rig_take(&reply) ? (int64_t)load_be32(rig_payload(&reply, &length)) : -1;
}

size_t
customer_flood(struct rig *rig, struct rig_request request, unsigned int count)
{
	size_t replies = 0;

	for (unsigned int i = 0; i < count; i++, request.src_port++)
		replies += customer_send(rig, &request);
	return replies;
}
