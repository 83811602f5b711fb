/* SPDX-License-Identifier: BSD-3-Clause */
/* Stands in for af_xdp.c in a build that could not compile the XDP program. */
#include "control/host/xdp/af_xdp.h"

struct af_xdp *
af_xdp_attach(const struct host *host, const struct link_state *link, uint16_t *port,
	      uint16_t *buffer_mtu, struct cause *reason)
{
	(void)host;
	(void)link;
	(void)port;
	(void)buffer_mtu;
	cause_write(reason, "this build was made without clang or libbpf");
	return NULL;
}

int
af_xdp_adopt(struct af_xdp *af_xdp, struct cause *cause)
{
	(void)af_xdp;
	return cause_set(cause, ENOTSUP, "this build has no AF_XDP");
}

void
af_xdp_steer(struct af_xdp *af_xdp, const struct rules *rules, uint16_t port)
{
	(void)af_xdp;
	(void)rules;
	(void)port;
}

void
af_xdp_gather_strays(const struct af_xdp *af_xdp, struct control *control, uint16_t port)
{
	(void)af_xdp;
	(void)control;
	(void)port;
}

bool
af_xdp_covers_queues(const struct af_xdp *af_xdp, const char *name)
{
	(void)af_xdp;
	(void)name;
	return false;
}

void
af_xdp_detach(struct af_xdp *af_xdp)
{
	(void)af_xdp;
}
