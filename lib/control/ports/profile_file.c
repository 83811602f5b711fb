/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/ports/profile_file.h"

#include <errno.h>
#include <libgen.h>
#include <rte_version.h>
#include <unistd.h>

#include "base/textfile.h"
#include "clock/port_clock.h"
#include "shell/command.h"

#define DIGITS "0123456789"

static int
parse_arguments(const struct param *param, const char *text, void *field, struct cause *cause)
{
	if (strlen(text) >= param->size)
		return cause_set(cause, ERANGE, "the limit is %zu characters", param->size - 1);
	if (strcasecmp(text, "none") == 0)
		return 0;
	for (const char *pair = text; pair != NULL;) {
		size_t key = strcspn(pair, "=, \t"), length = strcspn(pair, ",");

		if (key == 0 || pair[key] != '=' || key + 1 == length)
			return cause_set(cause, EINVAL, "'%.*s' is not KEY=VALUE", (int)length,
					 pair);
		pair = pair[length] == ',' ? pair + length + 1 : NULL;
	}
	memcpy(field, text, strlen(text) + 1);
	return 0;
}

static const struct param_type param_arguments = {.parse = parse_arguments};

/* Reads the YY.MM at the start of a text as the number YYMM. Returns 0 if there is none. */
static unsigned int
read_release(const char *text)
{
	if (strspn(text, DIGITS) != 2 || text[2] != '.' || strspn(text + 3, DIGITS) != 2)
		return 0;
	return strtoul(text, NULL, 10) * 100 + strtoul(text + 3, NULL, 10);
}

static int
parse_release(const struct param *param, const char *text, void *field, struct cause *cause)
{
	uint16_t *release = field;

	(void)param;
	*release = read_release(text);
	if (*release == 0 || strlen(text) != strlen("YY.MM"))
		return cause_set(cause, EINVAL, "'%s' is not a DPDK release such as 24.11", text);
	return 0;
}

static const struct param_type param_release = {.parse = parse_release};

/* This asks the library, since one ABI spans three releases and we may be built with another. */
static unsigned int
running_release(void)
{
	const char *version = rte_version();

	return read_release(version + strcspn(version, DIGITS));
}

/** The values that a file has given so far. */
struct draft {
	struct port_profile profile;
	uint16_t release; /* the earliest to which the present lines apply */
	uint64_t given;   /* a bit for each setting since the last from-dpdk */
};

#define FIELD(member) PARAM_FIELD(struct draft, profile.member)
#define CHOICE(name, member, help, words)                                                          \
	{                                                                                          \
		name, &param_choice, FIELD(member), help, .choices = (words)                       \
	}
#define TIME(name, member, help, from, to)                                                         \
	{                                                                                          \
		name, &param_quantity, FIELD(member), help, QUANTITY_DURATION, .least = (from),    \
									       .greatest = (to)    \
	}
#define RING_RANGE .least = 64, .greatest = 32768

/* The bit of the first row. */
#define GIVEN_RELEASE 1

static const struct param settings[] = {
	{"from-dpdk", &param_release, PARAM_FIELD(struct draft, release),
	 .help = "the earliest release to which the lines below apply"},
	CHOICE("tested", tested, "how far the profile has been tried", PROFILE_TESTED),
	{"arguments", &param_arguments, FIELD(arguments), .help = "KEY=VALUE,... or none"},
	{"rx-ring", &param_quantity, FIELD(rx_ring), "descriptors", RING_RANGE},
	{"tx-ring", &param_quantity, FIELD(tx_ring), "descriptors", RING_RANGE},
	{"max-queues", &param_quantity, FIELD(max_queues), "the most workers to use", .least = 1,
	 .greatest = 1024},
	CHOICE("rx-checksum", no_rx_checksum, "on or off", "on|off"),
	CHOICE("tx-checksum", no_tx_checksum, "on or off", "on|off"),
	CHOICE("set-mtu", set_mtu, "whether the MTU needs a call of its own", "off|on"),
	CHOICE("kernel-mtu", kernel_mtu, "whether the kernel's interface has the same MTU",
	       "off|on"),
	CHOICE("vlan-filter", vlan_filter, "whether each VLAN must be asked for", "off|on"),
	CHOICE("steering", steering, "whether flow rules pick our traffic", STEERING_MODES),
	CHOICE("flow-ports", udp_tcp_only, "whose ports a flow rule can match", "any|udp-tcp"),
	CHOICE("flow-inner-vlan", no_inner_vlan, "whether a flow rule can match one", "on|off"),
	CHOICE("partial-checksums", partial_checksums, "whether Linux may leave them unfinished",
	       "off|on"),
	CHOICE("kernel-reassembles", kernel_reassembles, "whether Linux joins fragments first",
	       "off|on"),
	CHOICE("hears-others", hears_others, "whether frames for other stations reach it",
	       "off|on"),
	CHOICE("poll-every-queue", poll_every_queue, "whether an --iface port must", "off|on"),
	CHOICE("pool-memory", pool.memory, "where the mbufs may lie", POOL_MEMORIES),
	{"driver-mbufs", &param_quantity, FIELD(pool.driver_mbufs),
	 "what the driver holds for each queue", .greatest = 32768},
	CHOICE("timestamps", timestamps, "the port's default", TIMESTAMP_MODES),
	{"replay-argument", &param_name, FIELD(replay_argument),
	 .help = "a device argument that makes the default software"},
	CHOICE("receive-stamps", receive_timestamps, "when the driver gives them",
	       RECEIVE_TIMESTAMPS),
	CHOICE("stamped-by", kernel_timestamps, "nic or kernel", "nic|kernel"),
	CHOICE("timestamp-prefix", timestamp_prefix, "whether they precede each frame", "off|on"),
	CHOICE("transmit-stamps", transmit_timestamps, "what the driver can do",
	       TRANSMIT_TIMESTAMPS),
	CHOICE("clock", clock, "how timestamps are mapped to system time", PORT_CLOCK_SOURCES),
	CHOICE("shared-clock", shared_clock, "whether other ports use the same clock", "off|on"),
	{"clock-bits", &param_quantity, FIELD(clock_bits), "the width of a timestamp", .least = 32,
	 .greatest = 64},
	TIME("clock-tick", clock_tick_ns, "the unit of a timestamp", 1, 100 * NS_PER_US),
	TIME("clock-read-error", clock_read_error_ns, "how stale a read may be", 0, NS_PER_MS),
	TIME("rx-delay", rx_delay_ns, "how long a received packet may be held back", 0, NS_PER_MS),
	TIME("max-latency", max_latency_ns, "the longest from a timestamp to the queue", NS_PER_US,
	     NS_PER_S),
	TIME("send-lead", send_lead_ns, "how far ahead packets are scheduled", NS_PER_US,
	     10 * NS_PER_MS),
	{0},
};

/* A line is parsed as the options of a command, to get units, ranges and suggestions. */
static const struct command as_command[] = {{"profile", .options = {settings}}, {0}};

static int
read_line(struct draft *draft, const char *line, struct cause *cause)
{
	struct parsed_command parsed;
	char command[MAX_LINE + 2];

	snprintf(command, sizeof(command), "%s %s", as_command->syntax, line);
	if (command_parse((const struct command *const[]){as_command, NULL}, command, &parsed,
			  cause) < 0)
		return -EINVAL;

	const uint64_t given = parsed.given[0] & ~GIVEN_RELEASE;

	if (parsed.given[0] & GIVEN_RELEASE) {
		params_merge(settings, GIVEN_RELEASE, parsed.values, draft);
		draft->given = 0;
	}
	if (draft->given & given)
		return cause_set(cause, EINVAL, "%s is given twice",
				 settings[__builtin_ctzll(draft->given & given)].name);
	draft->given |= given;
	if (draft->release <= running_release())
		params_merge(settings, given, parsed.values, draft);
	return 0;
}

int
profile_read(struct port_profile *profile, const char *path, struct cause *cause)
{
	char *text = textfile_read(path, MAX_PROFILE_BYTES, cause), *rest = text, *line;
	struct draft draft = {.profile = *profile};
	int rc = text == NULL ? -EINVAL : 0;

	for (unsigned int number = 1; rc == 0 && (line = textfile_next_line(&rest)) != NULL;
	     number++) {
		rc = read_line(&draft, line, cause);
		if (rc < 0)
			cause_prepend(cause, "%s:%u: ", path, number);
	}
	textfile_free(text);
	if (rc == 0)
		*profile = draft.profile;
	return rc;
}

static int
load_from(struct port_profile *profile, const char *folder, const char *name, struct cause *cause)
{
	for (size_t length = 1; length <= strlen(name); length++) {
		char path[PATH_MAX + NAME_MAX];

		if (name[length] != '_' && name[length] != '\0')
			continue;
		snprintf(path, sizeof(path), "%s/%.*s.conf", folder, (int)length, name);
		if (access(path, F_OK) < 0 && errno == ENOENT)
			continue;
		if (profile_read(profile, path, cause) < 0)
			return -EINVAL;
		snprintf(profile->name, sizeof(profile->name), "%.*s", (int)length, name);
	}
	return 0;
}

int
profile_load(struct port_profile *profile, const struct profile_folders *folders,
	     const char *driver, struct cause *cause)
{
	const char *name =
		driver + (strncmp(driver, "net_", strlen("net_")) == 0 ? strlen("net_") : 0);

	*profile = (struct port_profile){0};
	return load_from(profile, folders->shipped, name, cause)
		       ?: load_from(profile, folders->local, name, cause);
}

static bool
try_folder(struct profile_folders *folders, const char *base, const char *relative)
{
	return (size_t)snprintf(folders->shipped, sizeof(folders->shipped), "%s/%s", base,
				relative) < sizeof(folders->shipped) &&
	       access(folders->shipped, X_OK) == 0;
}

void
profile_find_folders(struct profile_folders *folders)
{
	char program[PATH_MAX] = "";

	folders->local = LOCAL_PROFILES;
	if (readlink("/proc/self/exe", program, sizeof(program) - 1) > 0) {
		const char *folder = dirname(program);

		/* Only a build tree has meson-info, so an installed program skips this. */
		if (try_folder(folders, folder, "../../meson-info/../drivers-cfg") ||
		    try_folder(folders, folder, "../share/dpdk-stamp/drivers"))
			return;
	}
	snprintf(folders->shipped, sizeof(folders->shipped), "%s", SHIPPED_PROFILES);
}

json_t *
profile_word(const char *choices, unsigned int position)
{
	for (; position > 0; position--)
		choices = strchr(choices, '|') + 1;
	return json_stringn(choices, strcspn(choices, "|"));
}
