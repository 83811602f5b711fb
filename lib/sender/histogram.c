/* SPDX-License-Identifier: BSD-3-Clause */
#include "sender/histogram.h"

#include <math.h>
#include <stdlib.h>

#define UNIT_BITS 5
#define OCTAVE_BITS 5
#define PER_OCTAVE HISTOGRAM_PAGE_BUCKETS

/* A value is close to the origin within this share of it. Merging then adds next to no error. */
#define CLOSE_DIVISOR 32

/* The rest of the pages are kept for values elsewhere, such as those after a step of a clock. */
#define MOST_PAGES_BY_ORIGIN 44

#define HALF_BITS 16

/** Where a bucket is. Its page is counted from 1, and is 0 if there was no room for it. */
struct place {
	unsigned int page;
	unsigned int index;
};

void
range_merge(struct range *into, const struct range *from)
{
	if (from->count == 0)
		return;
	into->min = into->count == 0 ? from->min : MIN(into->min, from->min);
	into->max = into->count == 0 ? from->max : MAX(into->max, from->max);
	into->sum += from->sum;
	into->count += from->count;
}

int64_t
range_mean(const struct range *range)
{
	return range->count == 0 ? 0 : llround(range->sum / (double)range->count);
}

/* Pages are known by a key: whether they count from the origin, their sign and their octave. */
static unsigned int
key_make(bool by_origin, bool negative, unsigned int octave)
{
	return (2 * by_origin + negative) * HISTOGRAM_OCTAVES + octave;
}

/* Returns the page that *number names, after taking a new one if fewer than `most` are in use. */
static unsigned int
take_page(struct histogram *histogram, uint8_t *number, unsigned int most)
{
	if (*number == 0 && histogram->pages_used < most)
		*number = ++histogram->pages_used;
	return *number;
}

static inline struct place
place_at(struct histogram *histogram, bool by_origin, int64_t offset, unsigned int most_pages)
{
	const uint64_t units = (uint64_t)(offset < 0 ? -offset : offset) >> UNIT_BITS;
	const unsigned int shift = 63 - __builtin_clzll(units | PER_OCTAVE) - OCTAVE_BITS;
	const unsigned int step = shift * PER_OCTAVE + (units >> shift);
	uint8_t *page = &histogram->page_of[key_make(by_origin, offset < 0, step / PER_OCTAVE)];

	return (struct place){take_page(histogram, page, most_pages), step % PER_OCTAVE};
}

static struct place
place_of(struct histogram *histogram, int64_t value)
{
	const int64_t offset = value - histogram->origin;
	struct place place = {0};

	if (llabs(offset) < llabs(histogram->origin) / CLOSE_DIVISOR)
		place = place_at(histogram, true, offset, MOST_PAGES_BY_ORIGIN);
	if (place.page == 0)
		place = place_at(histogram, false, value, HISTOGRAM_PAGES);
	histogram->overflowed |= place.page == 0;
	return place;
}

static uint32_t
load(const struct histogram *histogram, struct place place)
{
	const unsigned int upper = histogram->upper_page_of[place.page - 1];

	return histogram->pages[place.page - 1][place.index] |
	       (upper != 0 ? (uint32_t)histogram->pages[upper - 1][place.index] << HALF_BITS : 0);
}

static void
store(struct histogram *histogram, struct place place, uint32_t count)
{
	const unsigned int upper = take_page(histogram, &histogram->upper_page_of[place.page - 1],
					     count > UINT16_MAX ? HISTOGRAM_PAGES : 0);

	histogram->pages[place.page - 1][place.index] = count;
	if (upper != 0)
		histogram->pages[upper - 1][place.index] = count >> HALF_BITS;
	else
		histogram->overflowed |= count > UINT16_MAX;
}

/* Describes a bucket of a page that is in use. Its count is as it is stored. */
static struct histogram_bucket
describe(const struct histogram *histogram, unsigned int key, unsigned int index)
{
	const unsigned int octave = key % HISTOGRAM_OCTAVES, side = key / HISTOGRAM_OCTAVES;
	const unsigned int shift = MAX(octave, 1) - 1 + UNIT_BITS;
	const int64_t middle = (2 * (int64_t)(index + (octave > 0 ? PER_OCTAVE : 0)) + 1)
			       << (shift - 1);
	const int64_t value =
		(side >= 2 ? histogram->origin : 0) + (side % 2 != 0 ? -middle : middle);

	return (struct histogram_bucket){
		.value = MIN(MAX(value, histogram->range.min), histogram->range.max),
		.width = INT64_C(1) << shift,
		.count = load(histogram, (struct place){histogram->page_of[key], index}),
	};
}

static uint64_t
halved(uint64_t count, unsigned int times)
{
	return (count + (UINT64_C(1) << times) - 1) >> times;
}

static void
halve(struct histogram *histogram)
{
	for (unsigned int key = 0; key < HISTOGRAM_KEYS; key++)
		for (struct place place = {histogram->page_of[key], 0};
		     place.page != 0 && place.index < PER_OCTAVE; place.index++)
			store(histogram, place, halved(load(histogram, place), 1));
	histogram->halvings++;
}

/* Adds a count, which has itself been halved so many times, to the bucket of a value. */
static void
add_count(struct histogram *histogram, int64_t value, uint64_t count, unsigned int halvings)
{
	const struct place place = place_of(histogram, value);

	if (place.page == 0)
		return;
	while (load(histogram, place) + halved(count, histogram->halvings - halvings) > UINT32_MAX)
		halve(histogram);
	store(histogram, place,
	      load(histogram, place) + halved(count, histogram->halvings - halvings));
}

static bool
is_sampled(const struct histogram *histogram, uint64_t ordinal)
{
	return (ordinal & ((UINT64_C(1) << histogram->halvings) - 1)) == 0;
}

void
histogram_add(struct histogram *histogram, int64_t value)
{
	range_add(&histogram->range, value);
	if (is_sampled(histogram, histogram->range.count))
		add_count(histogram, value, 1, histogram->halvings);
}

/* Returns the low half of the count of a value's bucket, or NULL if it has no page yet. */
static inline uint16_t *
find_count(struct histogram *histogram, int64_t value)
{
	const int64_t origin = histogram->origin;
	const bool by_origin = llabs(value - origin) < llabs(origin) / CLOSE_DIVISOR;
	const struct place place =
		place_at(histogram, by_origin, by_origin ? value - origin : value, 0);

	return place.page != 0 ? &histogram->pages[place.page - 1][place.index] : NULL;
}

/* Returns false if the values need more than one bucket, or that one needs more than its low half.
 */
static bool
add_to_one_bucket(struct histogram *histogram, const struct range *values)
{
	uint16_t *low = find_count(histogram, values->min);

	if (low == NULL || low != find_count(histogram, values->max) ||
	    (values->min < histogram->origin && histogram->origin < values->max) ||
	    *low + values->count > UINT16_MAX)
		return false;
	*low += values->count;
	return true;
}

void
histogram_add_many(struct histogram *histogram, const int64_t *values, unsigned int count,
		   int64_t base)
{
	struct range added = {0, values[0] - base, values[0] - base, histogram->range.sum};
	unsigned int i = 0;

	for (unsigned int at = 0; at < count; at++)
		range_extend(&added, values[at] - base);
	/* On a steady path, one bucket takes them all. */
	if (histogram->halvings == 0 && add_to_one_bucket(histogram, &added))
		i = count;
	for (; i < count && histogram->halvings == 0; i++) {
		uint16_t *low = find_count(histogram, values[i] - base);

		if (low != NULL && *low < UINT16_MAX)
			++*low;
		else
			add_count(histogram, values[i] - base, 1, 0);
	}
	for (; i < count; i++)
		if (is_sampled(histogram, histogram->range.count + i + 1))
			add_count(histogram, values[i] - base, 1, histogram->halvings);
	histogram->range.sum = 0;
	range_merge(&histogram->range, &added);
}

void
histogram_merge(struct histogram *into, const struct histogram *from)
{
	if (into->range.count == 0) {
		*into = *from;
		return;
	}
	range_merge(&into->range, &from->range);
	into->overflowed |= from->overflowed;
	while (into->halvings < from->halvings)
		halve(into);
	for (unsigned int key = 0; key < HISTOGRAM_KEYS; key++) {
		for (unsigned int index = 0; index < PER_OCTAVE && from->page_of[key] != 0;
		     index++) {
			const struct histogram_bucket bucket = describe(from, key, index);

			if (bucket.count > 0)
				add_count(into, bucket.value, bucket.count, from->halvings);
		}
	}
}

size_t
histogram_list(const struct histogram *histogram, struct histogram_bucket list[HISTOGRAM_BUCKETS])
{
	size_t count = 0;

	for (unsigned int key = 0; key < HISTOGRAM_KEYS; key++) {
		for (unsigned int index = 0; index < PER_OCTAVE && histogram->page_of[key] != 0;
		     index++) {
			struct histogram_bucket bucket = describe(histogram, key, index);

			bucket.count <<= histogram->halvings;
			if (bucket.count > 0)
				list[count++] = bucket;
		}
	}
	/* A bucket starts with its value. */
	qsort(list, count, sizeof(*list), compare_int64);
	return count;
}

int64_t
histogram_percentile(const struct histogram *histogram, double percent)
{
	struct histogram_bucket list[HISTOGRAM_BUCKETS];
	const size_t count = histogram_list(histogram, list);
	uint64_t total = 0, below = 0;

	for (size_t i = 0; i < count; i++)
		total += list[i].count;

	const uint64_t rank = MAX(ceil((double)total * percent / 100), 1);

	for (size_t i = 0; i < count && rank < total; i++) {
		below += list[i].count;
		if (below >= rank)
			return list[i].value;
	}
	return histogram->range.max;
}

int64_t
histogram_percentile_about_zero(const struct histogram *histogram, double percent)
{
	const uint64_t rank = MAX(ceil((double)histogram->range.count * percent / 100), 1);
	uint64_t below = 0;

	for (int step = -HISTOGRAM_OCTAVES; step < HISTOGRAM_OCTAVES; step++) {
		const unsigned int key = key_make(false, step < 0, step < 0 ? -step - 1 : step);

		for (unsigned int i = 0; i < PER_OCTAVE && histogram->page_of[key] != 0; i++) {
			const struct histogram_bucket bucket =
				describe(histogram, key, step < 0 ? PER_OCTAVE - 1 - i : i);

			below += bucket.count << histogram->halvings;
			if (below >= rank && rank < histogram->range.count)
				return bucket.value;
		}
	}
	return histogram->range.max;
}
