/* SPDX-License-Identifier: BSD-3-Clause */
/* Tells from a request whether the workers could answer the session's test packets. */
#pragma once

#include "control/core/control.h"
#include "twamp/host.h"

/** Returns TWAMP_ACCEPT_OK, or the refusal and a cause that says what to change. */
enum twamp_accept twamp_check_servable(const struct control *control, uint16_t port, uint32_t vlan,
				       const struct twamp_session *session, uint32_t padding,
				       struct cause *cause);
