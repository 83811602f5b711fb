/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/host/xdp/attachment.h"

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <dlfcn.h>
#include <errno.h>
#include <linux/if_link.h>
#include <unistd.h>

/* Only the control lcore uses this. */
static LIST_HEAD(, attachment) attachments;

int
attachment_open(struct attachment *attachment, int ifindex, int program)
{
	LIBBPF_OPTS(bpf_link_create_opts, options, .flags = XDP_FLAGS_DRV_MODE);
	const int link = bpf_link_create(program, ifindex, BPF_XDP, &options);

	if (link < 0)
		return link;
	*attachment = (struct attachment){.ifindex = ifindex, .link = link, .program = -1};
	LIST_INSERT_HEAD(&attachments, attachment, entry);
	return 0;
}

void
attachment_close(struct attachment *attachment)
{
	if (attachment->link < 0)
		return;
	LIST_REMOVE(attachment, entry);
	close(attachment->link);
	attachment->link = -1;
}

/*
 * DPDK's driver insists on attaching its own copy of the program with this function of libbpf. That
 * goes by netlink, which a link refuses and which would outlive the process. The dynamic linker
 * sends the call here, where it updates the link. Calls for other interfaces go on to libbpf.
 */
int
bpf_xdp_attach(int ifindex, int prog_fd, __u32 flags, const struct bpf_xdp_attach_opts *opts)
{
	struct attachment *attachment;

	LIST_FOREACH(attachment, &attachments, entry) {
		if (attachment->ifindex != ifindex || prog_fd < 0)
			continue;

		const int rc = bpf_link_update(attachment->link, prog_fd, NULL);

		if (rc == 0)
			attachment->program = prog_fd;
		return rc;
	}

	typeof(bpf_xdp_attach) *real = dlsym(RTLD_NEXT, "bpf_xdp_attach");

	return real != NULL ? real(ifindex, prog_fd, flags, opts) : -ENOSYS;
}
