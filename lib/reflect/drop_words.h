/* SPDX-License-Identifier: BSD-3-Clause */
/* Says in plain words why a sampled packet got no reply, and what would cure that. */
#pragma once

#include "reflect/drop_sample.h"
#include "reflect/rules.h"

/** The rule that matched a packet. */
struct matched_rule {
	const struct policy *policy; /* NULL if none was looked up, or it has since been removed */
	const char *name;            /* the words after `peer del` or `session del` */
};

struct drop_words {
	const char *reason; /* the name of its counter; static */
	struct cause why;
	struct cause cure; /* empty if nothing is wrong */
};

/** The rules may be newer than the sample. */
struct drop_words drop_explain(const struct drop_sample *sample, const struct rules *rules,
			       const struct matched_rule *rule);

/** Returns how to give the sample's sender a setting, such as "access allow". */
struct cause drop_advise_setting(const struct drop_sample *sample, const struct matched_rule *rule,
				 const char *setting);
