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
#define TIME(name, member, help, from, to, usual)                                                  \
	{                                                                                          \
		name, &param_quantity, FIELD(member), help, QUANTITY_DURATION,                     \
			.least = (from), .greatest = (to), .preset = (usual)                       \
	}
#define RING_RANGE .least = 64, .greatest = 32768, .preset = "1024"

/* The bit of the first row. */
#define GIVEN_RELEASE 1

/*
 * The manual prints this table. The presets are for it alone: a setting that no file gives stays
 * zero, and the code that uses it then takes the same default.
 */
static const struct param settings[] = {
	{"from-dpdk", &param_release, PARAM_FIELD(struct draft, release),
	 .help = "the earliest DPDK release to which the lines below it apply",
	 .argument = "YY.MM"},
	CHOICE("tested", tested, "how far the profile has been tested; it is only shown",
	       PROFILE_TESTED),
	{"arguments", &param_arguments, FIELD(arguments), .help = "device arguments, or none",
	 .preset = "none", .argument = "KEY=VALUE,..."},
	{"rx-ring", &param_quantity, FIELD(rx_ring),
	 "descriptors in each receive queue, adjusted to the device's limits", RING_RANGE},
	{"tx-ring", &param_quantity, FIELD(tx_ring),
	 "descriptors in each transmit queue, adjusted to the device's limits", RING_RANGE},
	{"max-queues", &param_quantity, FIELD(max_queues),
	 "the most workers that serve the port; by default, the device's limit", .least = 1,
	 .greatest = 1024},
	CHOICE("rx-checksum", no_rx_checksum,
	       "whether to let the device check checksums, if it can", "on|off"),
	CHOICE("tx-checksum", no_tx_checksum,
	       "whether to let the device compute checksums, if it can", "on|off"),
	CHOICE("set-mtu", set_mtu,
	       "whether the driver programs the MTU only in rte_eth_dev_set_mtu()", "off|on"),
	CHOICE("kernel-mtu", kernel_mtu,
	       "whether the port and the kernel's interface share one MTU", "off|on"),
	CHOICE("vlan-filter", vlan_filter,
	       "whether the port must ask for the outer VLAN of each address, as a virtual function must",
	       "off|on"),
	CHOICE("steering", steering,
	       "whether flow rules pick out test traffic and leave the rest to the kernel",
	       STEERING_MODES),
	CHOICE("flow-ports", udp_tcp_only,
	       "the protocols whose ports a flow rule can match; any other protocol is steered whole",
	       "any|udp-tcp"),
	CHOICE("flow-inner-vlan", no_inner_vlan,
	       "whether a flow rule can match the ID in a second VLAN tag", "on|off"),
	CHOICE("partial-checksums", partial_checksums,
	       "whether to accept a UDP checksum that Linux left for a NIC to finish, as on a virtual link",
	       "off|on"),
	CHOICE("kernel-reassembles", kernel_reassembles,
	       "whether Linux reassembles fragments first; a packet longer than the MTU is then answered in fragments",
	       "off|on"),
	CHOICE("hears-others", hears_others,
	       "whether frames for other MAC addresses reach the port, which must then check the address (except when it replays a file)",
	       "off|on"),
	CHOICE("poll-every-queue", poll_every_queue,
	       "whether an --iface port gets traffic on all of its queues, so that the workers must poll them all",
	       "off|on"),
	CHOICE("pool-memory", pool.memory,
	       "the kind of memory that holds the port's packet buffers (mbufs)", POOL_MEMORIES),
	{"driver-mbufs", &param_quantity, FIELD(pool.driver_mbufs),
	 "mbufs that the driver takes for each queue besides its rings; they do not count as leaked at exit",
	 .greatest = 32768, .preset = "0"},
	CHOICE("timestamps", timestamps, "the default for 'port N timestamps'", TIMESTAMP_MODES),
	{"replay-argument", &param_name, FIELD(replay_argument),
	 .help = "a device argument which means that a file is replayed; timestamps then default to software",
	 .argument = "KEY"},
	CHOICE("receive-stamps", receive_timestamps,
	       "when the driver gives receive timestamps: if it reports the offload, always without reporting it, or never",
	       RECEIVE_TIMESTAMPS),
	CHOICE("stamped-by", kernel_timestamps,
	       "who takes the timestamps; only the NIC's count as hardware timestamps",
	       "nic|kernel"),
	CHOICE("timestamp-prefix", timestamp_prefix,
	       "whether enabling timesync makes the NIC write each timestamp in front of its frame, as igc does",
	       "off|on"),
	CHOICE("transmit-stamps", transmit_timestamps,
	       "how the driver gives transmit times; ieee1588 needs 'clock timesync'",
	       TRANSMIT_TIMESTAMPS),
	CHOICE("clock", clock, "how the NIC's timestamps are converted to system time",
	       PORT_CLOCK_SOURCES),
	CHOICE("shared-clock", shared_clock,
	       "whether other ports use the same clock; timesync is then enabled only if the clock is stopped, and is never disabled",
	       "off|on"),
	{"clock-bits", &param_quantity, FIELD(clock_bits),
	 "how many low bits of a timestamp can be trusted, such as the width at which it wraps",
	 .least = 32, .greatest = 64, .preset = "64"},
	TIME("clock-tick", clock_tick_ns,
	     "the unit of a timestamp; it must be exact for the clocks tai and utc, and is measured for the others",
	     1, 100 * NS_PER_US, "1ns"),
	TIME("clock-read-error", clock_read_error_ns,
	     "how out of date a reading of the clock may be", 0, NS_PER_MS, "0"),
	TIME("rx-delay", rx_delay_ns,
	     "how long the NIC and its driver may hold a received packet; it widens the Error Estimate",
	     0, NS_PER_MS, "0"),
	TIME("max-latency", max_latency_ns,
	     "the longest time from a packet's timestamp until it is in the receive queue",
	     NS_PER_US, NS_PER_S, "1ms"),
	TIME("send-lead", send_lead_ns, "how far ahead scheduled send sets a packet's departure",
	     NS_PER_US, 10 * NS_PER_MS, "50us"),
	{0},
};

const struct param *
profile_settings(void)
{
	return settings;
}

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
