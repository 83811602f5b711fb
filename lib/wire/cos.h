/* SPDX-License-Identifier: BSD-3-Clause */
/* The value of the Class of Service TLV (draft-ietf-ippm-stamp-cos-ecn, section 3.1). */
#pragma once

#include "wire/bytes.h"

enum cos_rpd {
	COS_RPD_USED = 0,
	COS_RPD_REFUSED = 1,
};

enum cos_rpe {
	COS_RPE_UNSUPPORTED = 0, /* an RFC 8972 reflector */
	COS_RPE_NOT_SET = 1,
	COS_RPE_REFUSED = 2, /* sent as Not-ECT */
	COS_RPE_USED = 3,
};

struct cos {
	uint8_t dscp1; /* requested for the reply */
	uint8_t dscp2; /* as the request arrived */
	uint8_t ec2;
	uint8_t rpd;
	uint8_t ec1;
	uint8_t rpe;
};

static inline struct cos
cos_load(const uint8_t *value)
{
	uint32_t word = load_be32(value);

	return (struct cos){
		.dscp1 = word >> 26,
		.dscp2 = word >> 20 & 0x3f,
		.ec2 = word >> 18 & 3,
		.rpd = word >> 16 & 3,
		.ec1 = word >> 14 & 3,
		.rpe = word >> 12 & 3,
	};
}

static inline void
cos_store(uint8_t *value, struct cos cos)
{
	store_be32(value, (uint32_t)cos.dscp1 << 26 | cos.dscp2 << 20 | cos.ec2 << 18 |
				  cos.rpd << 16 | cos.ec1 << 14 | cos.rpe << 12);
}
