/* SPDX-License-Identifier: BSD-3-Clause */
/* Gathers the samples of dropped packets and refused connections, explains them and logs them. */
#pragma once

#include "control/drops/list.h"

/** Adds a packet that no worker saw. */
void drops_add(struct control *control, const struct drop_sample *sample);

/** Returns the rule with this ID, and stores its name. The result holds until the next pause. */
struct matched_rule drops_find_rule(const struct control *control, uint32_t id,
				    struct rule_name *name);

/** Adds a refusal that a server has worded itself, and may have logged. */
void drops_add_refusal(struct control *control, const struct drop_sample *sample,
		       const struct drop_words *words, bool logged);

/** Has a function called at each gathering, to drops_add() what it has. There is room for one. */
void drops_set_source(struct control *control, void (*gather)(struct control *control));

/** Brings the list up to date and returns it. Returns NULL and a cause if a worker is stuck. */
const struct drop_list *drops_gather(struct control *control, struct cause *cause);

/** Returns "192.0.2.1:40000 to 192.0.2.2:862 (UDP) on port 0 vlan 5". */
struct cause drops_describe_flow(const struct drop_sample *sample);

/** Returns "peer 192.0.2.0/24" or the like, which is empty if no rule was looked up. */
struct cause drops_describe_rule(const struct drop_entry *entry);
