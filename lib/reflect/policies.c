/* SPDX-License-Identifier: BSD-3-Clause */
#include "reflect/policies.h"

#include <errno.h>

#include "base/holders.h"

#define PAGE_BYTES (POLICY_PAGE_SLOTS * sizeof(struct policy))

static bool
is_free(const struct policy_pages *policies, uint32_t id)
{
	return policies->pages[id % RULE_SLOTS / POLICY_PAGE_SLOTS] == NULL ||
	       policies_at(policies, id)->settings == NULL;
}

const struct policy *
policies_find(const struct policy_pages *policies, uint32_t id)
{
	return !is_free(policies, id) && policies_at(policies, id)->id == id
		       ? policies_at(policies, id)
		       : NULL;
}

/* Going on from the last ID puts off the reuse of a slot, which idle sessions may still name. */
uint32_t
policies_next_id(const struct policy_pages *policies)
{
	uint32_t id = policies->last_id;

	do
		id = (id + 1) % (UINT32_C(1) << RULE_ID_BITS);
	while (!is_free(policies, id));
	return id;
}

struct policy_pages *
policies_share(struct policy_pages *policies)
{
	if (policies != NULL)
		holders_add(policies);
	return policies;
}

static void
release_page(struct policy *page)
{
	if (page != NULL && holders_drop(page))
		holders_free(page);
}

void
policies_release(struct policy_pages *policies)
{
	if (policies == NULL || !holders_drop(policies))
		return;
	for (size_t i = 0; i < ARRAY_SIZE(policies->pages); i++)
		release_page(policies->pages[i]);
	holders_free(policies);
}

static bool
own_list(struct policy_pages **policies)
{
	if (*policies != NULL && !holders_shared(*policies))
		return true;

	struct policy_pages *own = holders_alloc(sizeof(*own));

	if (own == NULL)
		return false;
	if (*policies != NULL)
		*own = **policies;
	for (size_t i = 0; i < ARRAY_SIZE(own->pages); i++)
		if (own->pages[i] != NULL)
			holders_add(own->pages[i]);
	policies_release(*policies);
	*policies = own;
	return true;
}

static bool
own_page(struct policy **page)
{
	if (*page != NULL && !holders_shared(*page))
		return true;

	struct policy *own = holders_alloc(PAGE_BYTES);

	if (own == NULL)
		return false;
	if (*page != NULL)
		memcpy(own, *page, PAGE_BYTES);
	release_page(*page);
	*page = own;
	return true;
}

int
policies_set(struct policy_pages **policies, const struct policy *policy)
{
	if (!own_list(policies))
		return -ENOMEM;

	struct policy **page = &(*policies)->pages[policy->id % RULE_SLOTS / POLICY_PAGE_SLOTS];

	if (is_free(*policies, policy->id))
		(*policies)->last_id = policy->id;
	if (!own_page(page))
		return -ENOMEM;
	(*page)[policy->id % POLICY_PAGE_SLOTS] = *policy;
	return 0;
}
