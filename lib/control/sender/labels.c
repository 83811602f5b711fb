/* SPDX-License-Identifier: BSD-3-Clause */
/* A table's items have one size, so the text is kept in pieces, and takes only the room it needs.
 */
#include "control/sender/labels.h"

#include <rte_jhash.h>

#define PIECE_SIZE 63
#define MOST_PIECES (1 << 21)

struct piece {
	uint32_t sender[4]; /* a hash of its name, too long for two to have the same */
	uint8_t number;
	char text[PIECE_SIZE]; /* not terminated if it is full */
};

extern const struct feature feature_labels;

static int
compare_pieces(const void *a, const void *b)
{
	return memcmp(a, b, offsetof(struct piece, text));
}

static struct piece
first_piece(const char *sender)
{
	struct piece piece = {.sender = {1, 2, 3, 4}};
	/* The hash reads whole words. */
	char name[256] = {0};

	snprintf(name, sizeof(name), "%s", sender);

	const size_t length = strlen(name);

	rte_jhash_2hashes(name, length, &piece.sender[0], &piece.sender[1]);
	rte_jhash_2hashes(name, length, &piece.sender[2], &piece.sender[3]);
	return piece;
}

struct labels
labels_of(const struct config *config, const char *sender)
{
	const struct table *table = config_table(config, &feature_labels);
	struct piece key = first_piece(sender);
	struct labels labels = {"{}"};

	for (const struct piece *piece; (piece = table_find(table, &key)) != NULL; key.number++)
		memcpy(labels.text + (size_t)key.number * PIECE_SIZE, piece->text,
		       strnlen(piece->text, PIECE_SIZE));
	return labels;
}

static int
check(const char *text, struct cause *cause)
{
	json_t *object = json_loads(text, JSON_REJECT_DUPLICATES, NULL), *value;
	bool valid = json_is_object(object);
	const char *name;

	json_object_foreach(object, name, value)
		valid &= json_is_string(value);
	json_decref(object);
	if (!valid)
		return cause_set(
			cause, EINVAL,
			"labels are a JSON object of strings, such as '{\"region\":\"west\"}'");
	if (strlen(text) >= LABELS_SIZE)
		return cause_set(cause, E2BIG, "its labels and their names have over %d bytes",
				 LABELS_SIZE - 1);
	return 0;
}

int
labels_set(struct config *draft, const char *sender, const char *text, struct cause *cause)
{
	struct table *table = draft_table(draft, &feature_labels);
	struct piece piece = first_piece(sender);
	int rc = text != NULL ? check(text, cause) : 0;

	for (size_t left = text != NULL ? strlen(text) : 0; rc == 0 && left > 0; piece.number++) {
		const size_t length = MIN(left, PIECE_SIZE);

		memset(piece.text, 0, PIECE_SIZE);
		memcpy(piece.text, text, length);
		rc = table_put(table, &piece, cause);
		text += length;
		left -= length;
	}
	for (; rc == 0 && table_find(table, &piece) != NULL; piece.number++)
		rc = table_remove(table, &piece) < 0 ? out_of_memory(cause) : 0;
	return rc;
}

static const struct table_type pieces = {"pieces of labels, of 63 bytes each", MOST_PIECES,
					 sizeof(struct piece), compare_pieces};

const struct feature feature_labels = {.table_type = &pieces};
