/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/core/feature.h"

static const struct feature *const *features;

void
features_register(const struct feature *const *list)
{
	features = list;
}

const struct feature *
feature_at(unsigned int index)
{
	return features[index];
}

unsigned int
feature_index(const struct feature *feature)
{
	unsigned int index = 0;

	while (features[index] != NULL && features[index] != feature)
		index++;
	return index;
}
