/* SPDX-License-Identifier: BSD-3-Clause */
/* Class of Service: RFC 8972 section 4.4, as updated by draft-ietf-ippm-stamp-cos-ecn. */
#pragma once

#include "reflect/policy.h"

/** Returns the TOS of the reply to a request whose first CoS TLV has this value. */
uint8_t reflect_choose_cos_tos(const struct policy *policy, uint8_t received, const uint8_t *value);

/** Fills in a CoS TLV's value from the request's and the reply's TOS. Returns the TLV's flags. */
uint8_t reflect_answer_cos(uint8_t *value, uint8_t received, uint8_t replied);
