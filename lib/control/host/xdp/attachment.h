/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Attaches an XDP program to an interface once, by a BPF link, which ends with the process. Many
 * NICs are reset whenever they gain or lose a program, but not when one replaces another.
 */
#pragma once

#include <sys/queue.h>

struct attachment {
	LIST_ENTRY(attachment) entry;
	int ifindex;
	int link;    /* -1 unless it is open */
	int program; /* the descriptor that DPDK's driver holds, or -1 until it has given one */
};

/**
 * Attaches a program in the NIC driver's own mode. The program that DPDK's driver later attaches to
 * this interface takes its place. The struct must not move. Returns 0 or a negative errno.
 */
int attachment_open(struct attachment *attachment, int ifindex, int program);

/** Removes the program, if the attachment is open. */
void attachment_close(struct attachment *attachment);
