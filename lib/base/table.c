/* SPDX-License-Identifier: BSD-3-Clause */
#include "base/table.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "base/holders.h"
#include "base/util.h"

/* A change copies one page and the list of pages, which are about as long in the largest table. */
#define PAGE_ITEMS 256

/* No page is empty. */
struct table_page {
	size_t count;
	const void *items[PAGE_ITEMS];
};

struct table_index {
	size_t count;
	size_t room;
	struct page_entry {
		size_t first; /* the place of its first item in the table */
		struct table_page *page;
	} pages[];
};

/* The place of an item. It may be one past the last item of the last page. */
struct position {
	size_t page;
	size_t item;
};

static void
release_item(const struct table *table, const void *item)
{
	if (!holders_drop(item))
		return;
	explicit_bzero((void *)item, table->type->item_size);
	holders_free(item);
}

static void
release_page(const struct table *table, struct table_page *page)
{
	if (!holders_drop(page))
		return;
	for (size_t i = 0; i < page->count; i++)
		release_item(table, page->items[i]);
	holders_free(page);
}

static void
release_index(const struct table *table, struct table_index *index)
{
	if (index == NULL || !holders_drop(index))
		return;
	for (size_t i = 0; i < index->count; i++)
		release_page(table, index->pages[i].page);
	holders_free(index);
}

int
table_compare_names(const void *a, const void *b)
{
	return strcmp(a, b);
}

static const struct page_entry *
entry_holding(const struct table *table, size_t at)
{
	const struct page_entry *entry = table->index->pages;

	for (size_t span = table->index->count; span > 1; span -= span / 2)
		if (entry[span / 2].first <= at)
			entry += span / 2;
	return entry;
}

const void *
table_at(const struct table *table, size_t at)
{
	if (at >= table->count)
		return NULL;

	const struct page_entry *entry = entry_holding(table, at);

	return entry->page->items[at - entry->first];
}

/* Finds the first item that is not less than the key. The table must not be empty. */
static struct position
search(const struct table *table, const void *key)
{
	const struct table_index *index = table->index;
	struct position low = {0};

	for (size_t high = index->count - 1; low.page < high;) {
		const size_t middle = (low.page + high) / 2;
		const struct table_page *page = index->pages[middle].page;

		if (table->type->compare(page->items[page->count - 1], key) < 0)
			low.page = middle + 1;
		else
			high = middle;
	}

	const struct table_page *page = index->pages[low.page].page;

	for (size_t high = page->count; low.item < high;) {
		const size_t middle = (low.item + high) / 2;

		if (table->type->compare(page->items[middle], key) < 0)
			low.item = middle + 1;
		else
			high = middle;
	}
	return low;
}

static const void *
equal_at(const struct table *table, struct position at, const void *key)
{
	const struct table_page *page = table->index->pages[at.page].page;

	return at.item < page->count && table->type->compare(page->items[at.item], key) == 0
		       ? page->items[at.item]
		       : NULL;
}

size_t
table_lower_bound(const struct table *table, const void *key)
{
	if (table->count == 0)
		return 0;

	const struct position at = search(table, key);

	return table->index->pages[at.page].first + at.item;
}

const void *
table_find(const struct table *table, const void *key)
{
	return table->count > 0 ? equal_at(table, search(table, key), key) : NULL;
}

/* Gives the table a list of pages that no copy shares, with room for one more page. */
static bool
own_index(struct table *table)
{
	struct table_index *old = table->index;
	const size_t count = old != NULL ? old->count : 0, room = count + count / 8 + 1;

	if (old != NULL && !holders_shared(old) && count < old->room)
		return true;

	struct table_index *index = holders_alloc(sizeof(*index) + room * sizeof(index->pages[0]));

	if (index == NULL)
		return false;
	*index = (struct table_index){count, room};
	for (size_t i = 0; i < count; i++) {
		index->pages[i] = old->pages[i];
		holders_add(index->pages[i].page);
	}
	release_index(table, old);
	table->index = index;
	return true;
}

/* Returns a page that no copy shares, in place of this one, or NULL. */
static struct table_page *
own_page(struct table *table, size_t number)
{
	if (!own_index(table))
		return NULL;

	struct table_page *old = table->index->pages[number].page;

	if (!holders_shared(old))
		return old;

	struct table_page *page = holders_alloc(sizeof(*page));

	if (page == NULL)
		return NULL;
	*page = *old;
	for (size_t i = 0; i < page->count; i++)
		holders_add(page->items[i]);
	release_page(table, old);
	table->index->pages[number].page = page;
	return page;
}

/* Puts an empty page into an index that has room. The caller must fill it. */
static struct table_page *
add_page(struct table_index *index, size_t number, size_t first)
{
	struct table_page *page = holders_alloc(sizeof(*page));

	if (page == NULL)
		return NULL;
	memmove(&index->pages[number + 1], &index->pages[number],
		(index->count++ - number) * sizeof(index->pages[0]));
	index->pages[number] = (struct page_entry){first, page};
	return page;
}

/* Returns the page that is to take an item, after splitting a full one, or NULL. */
static struct table_page *
make_room(struct table *table, struct position *at)
{
	if (table->count == 0)
		return own_index(table) ? add_page(table->index, 0, 0) : NULL;

	struct table_page *page = own_page(table, at->page);

	if (page == NULL || page->count < PAGE_ITEMS)
		return page;

	const size_t half = PAGE_ITEMS / 2;
	struct table_page *upper =
		add_page(table->index, at->page + 1, table->index->pages[at->page].first + half);

	if (upper == NULL)
		return NULL;
	memcpy(upper->items, page->items + half, half * sizeof(page->items[0]));
	page->count = upper->count = half;
	if (at->item <= half)
		return page;
	*at = (struct position){at->page + 1, at->item - half};
	return upper;
}

static void
count_change(struct table *table, size_t page, int change)
{
	table->index->pages[page].page->count += change;
	table->count += change;
	while (++page < table->index->count)
		table->index->pages[page].first += change;
}

int
table_put(struct table *table, const void *item, struct cause *cause)
{
	struct position at = table->count > 0 ? search(table, item) : (struct position){0};
	const bool replacing = table->count > 0 && equal_at(table, at, item) != NULL;

	if (!replacing && table->count == table->type->limit)
		return cause_set(cause, ENOSPC, "the limit is %zu %s", table->type->limit,
				 table->type->plural);

	void *copy = holders_alloc(table->type->item_size);

	if (copy == NULL)
		return cause_set(cause, ENOMEM, "out of memory");
	memcpy(copy, item, table->type->item_size);

	struct table_page *page = replacing ? own_page(table, at.page) : make_room(table, &at);

	if (page == NULL) {
		release_item(table, copy);
		return cause_set(cause, ENOMEM, "out of memory");
	}
	if (replacing) {
		release_item(table, page->items[at.item]);
	} else {
		memmove(page->items + at.item + 1, page->items + at.item,
			(page->count - at.item) * sizeof(page->items[0]));
		count_change(table, at.page, 1);
	}
	page->items[at.item] = copy;
	return 0;
}

static void
remove_page(struct table *table, size_t number)
{
	struct table_index *index = table->index;

	release_page(table, index->pages[number].page);
	memmove(&index->pages[number], &index->pages[number + 1],
		(--index->count - number) * sizeof(index->pages[0]));
}

/* Keeps a table that shrinks from ending up with a page for each item. */
static void
absorb_next(struct table *table, size_t number)
{
	struct table_page *page = table->index->pages[number].page;
	const struct table_page *next = table->index->pages[number + 1].page;

	if (page->count + next->count > PAGE_ITEMS / 2)
		return;
	for (size_t i = 0; i < next->count; i++) {
		holders_add(next->items[i]);
		page->items[page->count++] = next->items[i];
	}
	remove_page(table, number + 1);
}

int
table_remove(struct table *table, const void *key)
{
	if (table_find(table, key) == NULL)
		return -ENOENT;

	const struct position at = search(table, key);
	struct table_page *page = own_page(table, at.page);

	if (page == NULL)
		return -ENOMEM;
	release_item(table, page->items[at.item]);
	count_change(table, at.page, -1);
	memmove(page->items + at.item, page->items + at.item + 1,
		(page->count - at.item) * sizeof(page->items[0]));
	if (table->count == 0)
		table_clear(table);
	else if (page->count == 0)
		remove_page(table, at.page);
	else if (at.page + 1 < table->index->count)
		absorb_next(table, at.page);
	return 0;
}

struct table
table_share(const struct table *table)
{
	if (table->index != NULL)
		holders_add(table->index);
	return *table;
}

void
table_assign(struct table *to, const struct table *from)
{
	const struct table copy = table_share(from);

	table_clear(to);
	*to = copy;
}

void
table_clear(struct table *table)
{
	release_index(table, table->index);
	*table = (struct table){.type = table->type};
}

/* Steps over the pages that both tables have next. */
static void
skip_shared(struct table_changes *changes)
{
	while (changes->before_at < changes->before->count &&
	       changes->after_at < changes->after->count) {
		const struct page_entry *old = entry_holding(changes->before, changes->before_at);
		const struct page_entry *new = entry_holding(changes->after, changes->after_at);

		if (old->page != new->page || old->first != changes->before_at ||
		    new->first != changes->after_at)
			return;
		changes->before_at += old->page->count;
		changes->after_at += new->page->count;
	}
}

bool
table_next_change(struct table_changes *changes)
{
	if (table_is_same(changes->before, changes->after))
		return false;
	do {
		skip_shared(changes);

		const void *old = table_at(changes->before, changes->before_at);
		const void *new = table_at(changes->after, changes->after_at);

		if (old == NULL && new == NULL)
			return false;

		const int order = old == NULL || new == NULL
					  ? ORDER(old == NULL, new == NULL)
					  : changes->after->type->compare(old, new);

		changes->old = order <= 0 ? old : NULL;
		changes->new = order >= 0 ? new : NULL;
		changes->before_at += order <= 0;
		changes->after_at += order >= 0;
	} while (changes->old == changes->new);
	return true;
}
