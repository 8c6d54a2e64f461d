/* SPDX-License-Identifier: GPL-2.0-only */
/* Values as people type them. Each returns 0, or -1 after saying what was expected. */
#ifndef MESHRAID_OPTIONS_H
#define MESHRAID_OPTIONS_H

#include "core/table.h"

#define OLDER_MODULE \
	"the loaded module is an older release; load the new one, or reboot, and try again"

/* 3x3, 3X3, 3×3, 3*3 or "3 x 3". */
int parse_mesh(const char *text, struct meshr_shape *shape);

struct shape_text {
	char text[MESHR_SHAPE_TEXT];
};

struct shape_text shape_text(const struct meshr_shape *shape);

int parse_layout(const char *text, enum meshr_layout *layout);
int parse_chunk(const char *text, u32 *sectors);
int parse_policy(const char *text, enum meshr_policy *policy);
int parse_block_size(const char *text, u32 *bytes);

/* These name the value as @what. A rate is in KiB/s, unless it has a unit. */
int parse_switch(const char *what, const char *text, enum meshr_switch *value);
int parse_race_reads(const char *what, const char *text, struct meshr_table *table);
int parse_heartbeat(const char *what, const char *text, struct meshr_table *table);
int parse_rate(const char *what, const char *text, u32 *kib);

/* In either case, with dashes, colons as mdadm has them, or neither. */
int parse_uuid(const char *text, u8 uuid[MESHR_UUID_BYTES]);

struct uuid_text {
	char text[37];
};

struct uuid_text uuid_text(const u8 uuid[MESHR_UUID_BYTES]);

/* Whether udev would leave this name as it is. Silent; check_name() is not. */
bool name_is_valid(const char *name);
int check_name(const char *name);

#endif
