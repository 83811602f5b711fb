/* SPDX-License-Identifier: BSD-3-Clause */
#include "shell/habits.h"

#include "shell/abbreviation.h"

/* One letter says too little about what was meant. */
#define SHORTEST_PREFIX 2

static const struct habit {
	const char *first;  /* words between bars, any of which may be shortened */
	const char *second; /* or NULL for anything */
	const char *advice;
} habits[] = {
	{"show", "running-config|startup-config|configuration",
	 "'show config' prints the running configuration"},
	{"show", "interfaces|ip|ipv6|vlans", "'show ports' lists the ports and their addresses"},
	{"show", "fwd|statistics", "'show stats' counts test packets, replies and drops"},
	{"show", "logging", "the log goes to standard error, or to the service's journal"},
	{"show", "slas|users", "'show config' lists those"},
	{"show", "access-lists|policy|rules", "'show peers' lists the rules"},
	{"clear", "counters|fwd|statistics", "'clear stats' zeroes the counters"},
	{"clear", "drops", "'clear stats' also empties the list of drops"},
	{"set", "fwd|promisc",
	 "there are no forwarding modes, and 'listen add' says what is answered"},
	{"port", "start|stop|close|config|attach|detach",
	 "a port is always started, and 'help port' lists what can be set"},
	{"exit|logout|bye", NULL,
	 "'exit' only leaves the stamp> shell. The reflector is still running"},
	{"configure|enable|edit|end|commit|system-view", NULL,
	 "there are no modes, and each command takes effect at once; 'save' keeps the changes"},
	{"write|copy", NULL, "'save' writes the running configuration to its file"},
	{"no|undo|delete|remove|unset", NULL,
	 "remove things with 'del', as in 'peer del PREFIX' or 'listen del PORT', and undo a setting by giving its default"},
	{"start|run", NULL,
	 "the reflector answers as soon as it is ready; 'sender start NAME' starts a sender"},
	{"stop|shutdown", NULL,
	 "'listen del PORT' stops answering on a port, and 'sender stop NAME' stops a sender"},
	{"restart|reboot", NULL, "'reload' reads the configuration file again without a restart"},
	{"interface|ip|ipv6|vlan", NULL,
	 "'port N address add ADDR/LEN' gives a port an address; 'help port' has the rest"},
	{"ping|traceroute", NULL, "use the program stamp-ping, or 'sender add NAME TARGET' here"},
	{"monitor|watch", NULL, "'top' shows rates and drops as they change"},
	{"debug|tcpdump", NULL, "'capture start PORT FILE' records a port's packets"},
	{"terminal", NULL, "output is never paged, and tables follow the terminal's width"},
	{"display|list|ls|get|status", NULL,
	 "'show' does that here, and 'show ?' lists what it shows"},
	{"version", NULL, "'show version' prints it"},
};

static bool
is_among(const char *choices, const char *word)
{
	struct token choice;

	while (strlen(word) >= SHORTEST_PREFIX &&
	       (choices = choices_next(choices, &choice)) != NULL)
		if (words_start_with(choice.text, word))
			return true;
	return false;
}

const char *
habit_advice(const struct words *words, unsigned int known)
{
	const char *second = words->count > 1 ? words->word[1] : "";

	for (const struct habit *habit = habits; habit < habits + ARRAY_SIZE(habits); habit++)
		if (words->count > 0 && is_among(habit->first, words->word[0]) &&
		    (habit->second == NULL ? known == 0
					   : known < 2 && is_among(habit->second, second)))
			return habit->advice;
	return NULL;
}
