-- SPDX-License-Identifier: BSD-3-Clause
-- A Wireshark dissector for STAMP (RFC 8762) and its TLVs (RFC 8972, RFC 9503, RFC 9534,
-- draft-ietf-ippm-stamp-cos-ecn, draft-ietf-ippm-asymmetrical-pkts).
--
--   wireshark -X lua_script:stamp.lua FILE

local stamp = Proto("stamp", "Simple Two-way Active Measurement Protocol")

local DEFAULT_PORT = 862
local SHORTEST, OPEN_LENGTH, AUTHENTICATED_LENGTH, TLV_HEADER = 14, 44, 112, 4
local NTP_SECONDS_AT_1970 = 2208988800
local DETECT, OPEN, AUTHENTICATED = 0, 1, 2

stamp.prefs.mode = Pref.enum("Mode", DETECT, "No field of a packet says which mode it is in", {
	{1, "detect", DETECT}, {2, "unauthenticated", OPEN}, {3, "authenticated", AUTHENTICATED},
}, false)

local malformed = ProtoExpert.new("stamp.malformed", "The length does not fit",
	expert.group.MALFORMED, expert.severity.WARN)
stamp.experts = {malformed}

-- Fields

local ECN = {[0] = "Not-ECT", "ECT(1)", "ECT(0)", "CE"}
local RPD = {[0] = "DSCP1 was used", "DSCP1 was refused"}
local RPE = {[0] = "not supported", "EC1 was not set", "EC1 was refused", "EC1 was used"}
local SYNC_SOURCES = {"NTP", "PTP", "SSU/BITS", "GNSS", "free-running"}
local METHODS = {"hardware assist", "software, local", "control plane"}
local TLV_NAMES = {
	"Extra Padding", "Location", "Timestamp Information", "Class of Service",
	"Direct Measurement", "Access Report", "Follow-Up Telemetry", "HMAC",
	"Destination Node Address", "Return Path", "Micro-session ID", "Reflected Test Packet Control",
}
local SUB_TLV_NAMES = {
	"Source MAC Address", "Source EUI-48 Address", "Source EUI-64 Address",
	"Destination IP Address", "Destination IPv4 Address", "Destination IPv6 Address",
	"Source IP Address", "Source IPv4 Address", "Source IPv6 Address",
	"Layer 2 Address Group", "Layer 3 Address Group",
}
local RETURN_PATH_NAMES = {
	"Control Code", "Return Address", "SR-MPLS Label Stack", "SRv6 Segment List",
}

local fields = {}

local function field(kind, name, ...)
	fields[name] = ProtoField[kind]("stamp." .. name, ...)
	return fields[name]
end

local function number(bits, name, label, names, mask)
	return field("uint" .. bits, name, label, base.DEC, names, mask)
end

local function flag(bits, name, label, mask)
	return field("bool", name, label, bits, nil, mask)
end

local function time(name, label)
	return field("absolute_time", name, label, base.UTC)
end

-- A part adds one piece of a packet to a tree: part(tree, range, packet).

local function plain(...)
	local list = {...}

	return function(tree, range)
		for _, each in ipairs(list) do
			tree:add(each, range)
		end
	end
end

local function is_ptp(estimate)
	return estimate:bitfield(1, 1) == 1
end

-- The format is in the Z bit of the Error Estimate that packet[which] holds (RFC 8186).
local function timestamp(name, label, which)
	local shown = time(name, label)

	return function(tree, range, packet)
		local seconds, fraction = range(0, 4):uint(), range(4, 4):uint()

		if seconds == 0 and fraction == 0 then
			tree:add(shown, range, NSTime.new(0, 0)):set_text(label .. ": none")
		elseif packet[which] and is_ptp(packet[which]) then
			tree:add(shown, range, NSTime.new(seconds, fraction % 1000000000))
				:append_text(" (PTP: the scale is TAI)")
		else
			tree:add(shown, range, NSTime.new((seconds - NTP_SECONDS_AT_1970) % 0x100000000,
				math.floor(fraction / 2 ^ 32 * 1e9)))
		end
	end
end

-- RFC 4656, section 4.1.2.
local function error_estimate(name, label)
	local whole = field("uint16", name, label, base.HEX)
	local bits = plain(flag(16, name .. ".s", "Synchronised", 0x8000),
		flag(16, name .. ".z", "PTP format", 0x4000),
		number(16, name .. ".scale", "Scale", nil, 0x3f00),
		number(16, name .. ".multiplier", "Multiplier", nil, 0x00ff))

	return function(tree, range)
		local seconds = range:bitfield(8, 8) * 2 ^ (range:bitfield(2, 6) - 32)

		bits(tree:add(whole, range):append_text(string.format(" (%.3g s)", seconds)), range)
	end
end

local function address(name, label)
	local by_length = {
		[4] = field("ipv4", name .. ".ipv4", label), [16] = field("ipv6", name .. ".ipv6", label),
	}

	return function(tree, range)
		if by_length[range:len()] then
			tree:add(by_length[range:len()], range)
		else
			tree:add_proto_expert_info(malformed)
		end
	end
end

local function repeated(size, part)
	return function(tree, range)
		for at = 0, range:len() - size, size do
			part(tree, range(at, size))
		end
		if range:len() % size ~= 0 then
			tree:add_proto_expert_info(malformed)
		end
	end
end

-- Rows are {offset, length, part}; a length of REST is all that is left. Returns whether all fit.
local REST = -1

local function add_rows(rows, tree, range, packet, start)
	local whole = true

	for _, row in ipairs(rows) do
		local at = row[1] + (start or 0)
		local length = row[2] == REST and range:len() - at or row[2]

		if at + length > range:len() then
			whole = false
		elseif length > 0 then
			row[3](tree, range(at, length), packet)
		end
	end
	return whole
end

-- TLVs

local padding = field("bytes", "padding", "Padding")

-- A list of TLVs or sub-TLVs, whose values have the layouts given by type.
local function tlv_list(name, label, names, layouts)
	local item = field("none", name, label)
	local header = {
		{0, 1, plain(flag(8, name .. ".u", "Unrecognised", 0x80),
			flag(8, name .. ".m", "Malformed", 0x40),
			flag(8, name .. ".i", "Integrity check failed", 0x20),
			flag(8, name .. ".c", "Request not met", 0x10))},
		{1, 1, plain(number(8, name .. ".type", "Type", names))},
		{2, 2, plain(number(16, name .. ".length", "Length"))},
	}
	local opaque = {{0, REST, plain(field("bytes", name .. ".value", "Value"))}}

	return function(tree, range, packet)
		local at = 0

		-- Type 0 is how the zero padding of TWAMP Light reads.
		while range:len() - at >= TLV_HEADER and range(at + 1, 1):uint() ~= 0 do
			local kind, claimed = range(at + 1, 1):uint(), range(at + 2, 2):uint()
			local length = math.min(claimed, range:len() - at - TLV_HEADER)
			local tlv = range(at, TLV_HEADER + length)
			local branch = tree:add(item, tlv)
			local layout = layouts[kind] or opaque

			branch:set_text(label .. ": " .. (names[kind] or "type " .. kind))
			add_rows(header, branch, tlv)
			if not add_rows(layout, branch, tlv, packet, TLV_HEADER) or length < claimed then
				branch:add_proto_expert_info(malformed)
			end
			at = at + tlv:len()
		end
		if at < range:len() then
			tree:add(padding, range(at))
		end
	end
end

local destination = address("location.destination", "Destination Address")
local source = address("location.source", "Source Address")
local group_mask = field("bytes", "group.mask", "Mask")
local group_address = field("bytes", "group.address", "Address Group")

local function layer_2_group(tree, range)
	local half = math.floor(range:len() / 2)

	tree:add(group_mask, range(0, half))
	tree:add(group_address, range(half))
end

local sub_tlvs = tlv_list("sub_tlv", "Sub-TLV", SUB_TLV_NAMES, {
	[2] = {{0, 6, plain(field("ether", "location.eui48", "Source EUI-48"))}},
	[3] = {{0, 8, plain(field("bytes", "location.eui64", "Source EUI-64"))}},
	[5] = {{0, 4, destination}},
	[6] = {{0, 16, destination}},
	[8] = {{0, 4, source}},
	[9] = {{0, 16, source}},
	[10] = {{0, REST, layer_2_group}},
	[11] = {
		{0, 1, plain(number(8, "group.prefix_length", "Prefix Length"))},
		{4, REST, address("group.prefix", "IP Prefix")},
	},
})

-- RFC 9503, section 4.1.
local return_path = tlv_list("return", "Sub-TLV", RETURN_PATH_NAMES, {
	{{0, 4, plain(flag(32, "return.reply", "Reply requested on the same link", 0x1))}},
	{{0, REST, address("return.address", "Return Address")}},
	{{0, REST, repeated(4, plain(number(32, "return.label", "Label", nil, 0xfffff000)))}},
	{{0, REST, repeated(16, plain(field("ipv6", "return.segment", "Segment")))}},
})

local hmac = plain(field("bytes", "hmac", "HMAC"))

local tlvs = tlv_list("tlv", "TLV", TLV_NAMES, {
	[1] = {{0, REST, plain(padding)}},
	[2] = {
		{0, 2, plain(number(16, "location.destination_port", "Destination Port"))},
		{2, 2, plain(number(16, "location.source_port", "Source Port"))},
		{4, REST, sub_tlvs},
	},
	[3] = {
		{0, 1, plain(number(8, "timestamp_info.sync_in", "Sync Src In", SYNC_SOURCES))},
		{1, 1, plain(number(8, "timestamp_info.method_in", "Timestamp In", METHODS))},
		{2, 1, plain(number(8, "timestamp_info.sync_out", "Sync Src Out", SYNC_SOURCES))},
		{3, 1, plain(number(8, "timestamp_info.method_out", "Timestamp Out", METHODS))},
		{4, REST, sub_tlvs},
	},
	[4] = {{0, 4, plain(number(32, "cos.dscp1", "DSCP1", nil, 0xfc000000),
		number(32, "cos.dscp2", "DSCP2", nil, 0x03f00000),
		number(32, "cos.ec2", "EC2", ECN, 0x000c0000),
		number(32, "cos.rpd", "RPD", RPD, 0x00030000),
		number(32, "cos.ec1", "EC1", ECN, 0x0000c000),
		number(32, "cos.rpe", "RPE", RPE, 0x00003000))}},
	[5] = {
		{0, 4, plain(number(32, "direct.s_txc", "Session-Sender Tx counter"))},
		{4, 4, plain(number(32, "direct.r_rxc", "Session-Reflector Rx counter"))},
		{8, 4, plain(number(32, "direct.r_txc", "Session-Reflector Tx counter"))},
	},
	[6] = {
		{0, 1, plain(number(8, "access.id", "Access ID", {"3GPP", "non-3GPP"}, 0xf0))},
		{1, 1, plain(number(8, "access.code", "Return Code", {"available", "unavailable"}))},
	},
	[7] = {
		{0, 4, plain(number(32, "follow_up.sequence", "Sequence Number"))},
		{4, 8, timestamp("follow_up.timestamp", "Follow-Up Timestamp", "estimate")},
		{12, 1, plain(number(8, "follow_up.method", "Timestamp Mode", METHODS))},
	},
	[8] = {{0, 16, plain(field("bytes", "tlv.hmac", "HMAC"))}},
	[9] = {{0, REST, address("destination_node", "Destination Node")}},
	[10] = {{0, REST, return_path}},
	[11] = {
		{0, 2, plain(number(16, "micro_session.sender", "Sender Micro-session ID"))},
		{2, 2, plain(number(16, "micro_session.reflector", "Reflector Micro-session ID"))},
	},
	[12] = {
		{0, 2, plain(number(16, "control.length", "Length of the Reflected Packet"))},
		{2, 2, plain(number(16, "control.count", "Number of the Reflected Packets"))},
		{4, 4, plain(number(32, "control.interval", "Interval (ns)"))},
		{8, REST, sub_tlvs},
	},
})

-- Base packets: RFC 8972, figures 1 to 4

local is_reply = field("bool", "reply", "From the Session-Reflector")
local is_authenticated = field("bool", "authenticated", "Authenticated mode")
local sequence = plain(number(32, "sequence", "Sequence Number"))
local sent = timestamp("timestamp", "Timestamp", "estimate")
local estimate = error_estimate("error_estimate", "Error Estimate")
local ssid = plain(number(16, "ssid", "SSID"))
local received = timestamp("receive_timestamp", "Receive Timestamp", "estimate")
local sender_sequence = plain(number(32, "sender.sequence", "Session-Sender Sequence Number"))
local sender_sent = timestamp("sender.timestamp", "Session-Sender Timestamp", "sender_estimate")
local sender_estimate = error_estimate("sender.error_estimate", "Session-Sender Error Estimate")
local sender_ttl = plain(number(8, "sender.ttl", "Session-Sender TTL"))

local LAYOUTS = {
	[false] = {
		estimate = 12, received = 16, sender_sequence = 24, sender_estimate = 36,
		head = {{0, 4, sequence}, {4, 8, sent}, {12, 2, estimate}, {14, 2, ssid}},
		reply = {
			{16, 8, received}, {24, 4, sender_sequence}, {28, 8, sender_sent},
			{36, 2, sender_estimate}, {40, 1, sender_ttl},
		},
		tail = {{OPEN_LENGTH, REST, tlvs}},
	},
	[true] = {
		estimate = 24, received = 32, sender_sequence = 48, sender_estimate = 72,
		head = {{0, 4, sequence}, {16, 8, sent}, {24, 2, estimate}, {26, 2, ssid}},
		reply = {
			{32, 8, received}, {48, 4, sender_sequence}, {64, 8, sender_sent},
			{72, 2, sender_estimate}, {80, 1, sender_ttl},
		},
		tail = {{96, 16, hmac}, {AUTHENTICATED_LENGTH, REST, tlvs}},
	},
}

local function piece(range, at, length)
	return at + length <= range:len() and range(at, length) or nil
end

local function is_zero(range)
	return range == nil or range:raw():find("[^%z]") == nil
end

-- Authenticated mode has zeros where the other has its Timestamp and Error Estimate.
local function looks_authenticated(range)
	if stamp.prefs.mode ~= DETECT then
		return stamp.prefs.mode == AUTHENTICATED
	end
	return range:len() >= AUTHENTICATED_LENGTH and is_zero(range(4, 12))
end

-- Where both ends have the reflector's port, only a reply has a Receive Timestamp.
local function looks_like_reply(range, pinfo, layout)
	if pinfo.src_port ~= pinfo.dst_port then
		return pinfo.src_port == pinfo.match_uint
	end
	return not is_zero(piece(range, layout.received, 8))
end

local function summary(range, layout, reply)
	local answered = reply and piece(range, layout.sender_sequence, 4)

	return string.format("%s %d%s", reply and "Reply" or "Request", range(0, 4):uint(),
		answered and " to " .. answered:uint() or "")
end

function stamp.dissector(buffer, pinfo, root)
	if buffer:len() < SHORTEST then
		return 0
	end

	local range = buffer()
	local authenticated = looks_authenticated(range)
	local layout = LAYOUTS[authenticated]
	local reply = looks_like_reply(range, pinfo, layout)
	local tree = root:add(stamp, range)
	local packet = {
		estimate = piece(range, layout.estimate, 2),
		sender_estimate = piece(range, layout.sender_estimate, 2),
	}

	pinfo.cols.protocol = "STAMP"
	pinfo.cols.info = summary(range, layout, reply) .. (authenticated and ", authenticated" or "")
	tree:add(is_reply, reply):set_generated()
	tree:add(is_authenticated, authenticated):set_generated()
	add_rows(layout.head, tree, range, packet)
	add_rows(reply and layout.reply or {}, tree, range, packet)
	add_rows(layout.tail, tree, range, packet)
	return buffer:len()
end

stamp.fields = fields
DissectorTable.get("udp.port"):add(DEFAULT_PORT, stamp)
