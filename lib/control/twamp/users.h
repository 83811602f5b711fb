/* SPDX-License-Identifier: BSD-3-Clause */
/* `user`: who may use TWAMP's keyed modes. No command shows a passphrase. */
#pragma once

#include "control/core/control.h"
#include "twamp/host.h"

struct user {
	char name[TWAMP_KEY_ID_LEN + 1];
	char path[256]; /* empty unless the passphrase came from a file */
	struct twamp_passphrase passphrase;
	uint32_t modes;
};

/** Returns NULL if there is no such user. */
const struct user *twamp_find_user(const struct config *config, const char *name);
