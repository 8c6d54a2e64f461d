/* SPDX-License-Identifier: GPL-2.0-only */
/* The words of a table line after the target's name. */
#ifndef MESHR_CORE_TABLE_H
#define MESHR_CORE_TABLE_H

#include "format.h"

#define MESHR_TABLE_ERROR	160

#define MESHR_MAX_GRAIN_STRIPES	65536U

enum meshr_switch {
	MESHR_AS_STORED,
	MESHR_ON,
	MESHR_OFF,
};

struct meshr_table {
	enum meshr_layout layout;
	struct meshr_shape shape;
	u32 chunk;
	bool nosync;
	bool upgrade, grow, reshape;
	bool no_used_map;
	u32 grain_stripes;		/* 0: as few as there is room for */
	enum meshr_switch passdown, verify;
	bool has_uuid;
	enum meshr_policy policy;	/* 0: the stored one */
	struct meshr_set rebuild;
	struct meshr_set hold;
	unsigned int heirs;
	struct meshr_heir_word {
		unsigned int member;
		unsigned int word;	/* the place of its device among the words */
	} heir[MESHR_MOST_HEIRS];
	u64 force;			/* 0: none */
	u8 uuid[MESHR_UUID_BYTES];
	u32 block_bytes;		/* 0: the members' */
	u32 min_rate, max_rate;		/* KiB/s; a maximum of 0 is none */
	u32 race_ms;			/* 0: off */
	bool has_min_rate, has_max_rate, has_race;
	struct meshr_owner owner;
	bool has_host, has_heartbeat, adopt;
	unsigned int first_member;	/* its place among the words */
};

/* Returns false with the cause in @error. The members are counted but not looked at. */
bool meshr_table_parse(struct meshr_table *table, unsigned int argc, char *const *argv,
		       char error[MESHR_TABLE_ERROR]);

/* Decimal digits only, and at most @most. */
bool meshr_parse_number(const char *text, u64 most, u64 *number);

/* A host's ID is written as 32 hex digits. */
struct meshr_host_text {
	char text[2 * MESHR_HOST_BYTES + 1];
};

bool meshr_parse_host(const char *text, u8 host[MESHR_HOST_BYTES]);
struct meshr_host_text meshr_host_text(const u8 host[MESHR_HOST_BYTES]);

const char *meshr_switch_name(enum meshr_switch value);
const char *meshr_layout_name(enum meshr_layout layout);
const char *meshr_policy_name(enum meshr_policy policy);

#endif
