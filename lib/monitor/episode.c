/* SPDX-License-Identifier: BSD-3-Clause */
#include "monitor/episode.h"

#include "wire/bytes.h"

/* The sender places a loss within a few answers, or a few more if it must test the reflector. */
#define ANSWERS_TO_PLACE 4
#define ANSWERS_TO_PROVE 32

static uint32_t
count_placed(const struct episode *episode, const struct sender *sender, enum direction way)
{
	const uint32_t count = sender_counters(sender)[COUNT_LOST_FORWARD + way];

	return MAX((int32_t)(count - episode->before[way]), 0);
}

void
episode_lose(struct episode *episode, const struct sender *sender, uint32_t sequence,
	     bool begins_burst)
{
	if (episode->lost++ == 0) {
		episode->first = sequence;
		for (int way = 0; way < DIRECTIONS; way++)
			episode->before[way] = sender_counters(sender)[COUNT_LOST_FORWARD + way];
	}
	episode->answers = 0;
	episode->bursts += begins_burst;
}

bool
episode_answer(struct episode *episode, const struct sender *sender, uint16_t number,
	       bool overtaken)
{
	const uint32_t window = sender_configuration(sender)->window;
	const int16_t behind = (int16_t)(episode->highest - number);

	/* A number further behind than any probe can be is from a count that has started again. */
	if (behind > 0 && (uint32_t)behind < window)
		episode->disorder = MAX(episode->disorder, behind);
	else
		episode->highest = number;
	if (episode->lost == 0)
		return false;

	/* Where probes change places, a direction comes later and may yet be taken back. */
	if (episode->disorder == 0 && !overtaken &&
	    count_placed(episode, sender, FORWARD) + count_placed(episode, sender, REVERSE) >=
		    episode->lost)
		return true;

	/* The reflector is asked up to twice, each time behind a window of probes that are out. */
	const uint32_t proving = sender_awaits_proof(sender) ? 2 * window + ANSWERS_TO_PROVE : 0;

	return ++episode->answers >= ANSWERS_TO_PLACE + 2U * episode->disorder + proving;
}

bool
episode_recover(struct episode *episode, uint32_t sequence)
{
	if (episode->lost == 0 || serial_after(episode->first, sequence))
		return false;
	episode->lost--;
	episode->bursts = MIN(episode->bursts, episode->lost);
	return true;
}

/* Of an interval's part of the episode, as many went each way as cannot have gone otherwise. */
struct history_placement
episode_end(struct episode *episode, const struct sender *sender, struct history_interval *interval)
{
	const uint32_t placed[DIRECTIONS] = {count_placed(episode, sender, FORWARD),
					     count_placed(episode, sender, REVERSE)};
	const uint32_t all = MAX(episode->lost, placed[FORWARD] + placed[REVERSE]);
	struct history_placement placement = {.from = episode->carried_from};

	for (int way = 0; way < DIRECTIONS; way++) {
		placement.others[way] = all - placed[way];
		interval->directions[way].bursts += placed[way] == all ? episode->bursts : 0;
	}
	history_place(interval, &placement);
	*episode = (struct episode){.highest = episode->highest, .disorder = episode->disorder};
	return placement;
}
