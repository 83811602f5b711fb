/* SPDX-License-Identifier: BSD-3-Clause */
/* The exit statuses. A local failure outweighs all others, and then the lowest number applies. */
#pragma once

enum status {
	STATUS_OK,
	STATUS_NO_REPLY,
	STATUS_WRONG_CALL,
	STATUS_ALTERED,
	STATUS_OVER_LIMIT,
	STATUS_INCONCLUSIVE,
};
