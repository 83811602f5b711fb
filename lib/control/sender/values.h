/* SPDX-License-Identifier: BSD-3-Clause */
/* The kinds of value that only the senders' commands have. */
#pragma once

#include "wire/param.h"

#define SENDER_NAME_SIZE 128
#define SLA_NAME_SIZE 48

struct sender_target {
	struct ip_addr addr; /* unspecified if it has a host name */
	uint16_t port;       /* 0 if none was given */
	char host[110];
};

struct target_text {
	char text[sizeof(((struct sender_target *)0)->host)];
};

extern const struct param_type param_title;  /* a char array: any UTF-8 that is safe to show */
extern const struct param_type param_path;   /* a char array */
extern const struct param_type param_target; /* struct sender_target */

/** Returns the host name or the address, without the port. */
struct target_text target_format(const struct sender_target *target);

/** Copies a text, or "..." and as much of its end as fits. */
void copy_tail(char *to, size_t size, const char *text);
