/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * What tells a person which disk to pull. All of it comes from sysfs, so no disk
 * is woken. Nothing here prints.
 */
#ifndef MESHRAID_NAMEPLATE_H
#define MESHRAID_NAMEPLATE_H

#include "lib/system/bay.h"

#define NAMEPLATE_FIELD 65
#define NAMEPLATE_TAG_BYTES 159

/* Each field is printable ASCII, which may include quotes, and is empty if it is not known. */
struct nameplate {
	char model[NAMEPLATE_FIELD];
	char serial[NAMEPLATE_FIELD];
	char wwn[NAMEPLATE_FIELD];
	char enclosure[NAMEPLATE_FIELD];	/* known together with the slot, or not at all */
	char slot[NAMEPLATE_FIELD];
};

/* That of the one disk beneath @dev. It is blank if there are several, or the disk has gone. */
struct nameplate nameplate_read(dev_t dev);

/* The bay that the plate names, whatever is in it now. */
bool nameplate_find_bay(const struct nameplate *plate, struct bay *bay);

bool nameplate_is_blank(const struct nameplate *plate);

/* Whether both bear a serial number or a WWN, and no such number differs. */
bool nameplate_same_disk(const struct nameplate *a, const struct nameplate *b);

struct nameplate_text {
	char text[6 * NAMEPLATE_FIELD];
};

/* "ST4000NM0023, serial Z1Z0ABCD, WWN naa.5000c500, enclosure 0x5003048 slot 4", or empty. */
struct nameplate_text nameplate_text(const struct nameplate *plate);

/* "/dev/sdf (ST4000NM0023, ...)", or just @name. The caller frees it. */
char *nameplate_beside(const char *name, const struct nameplate *plate);

/* The tag that the module stores: one word without a backslash, or "-" for a blank plate. */
struct nameplate_text nameplate_encode(const struct nameplate *plate);

/* Takes any text. Of a tag that was cut short, a serial or model ends in "...". */
struct nameplate nameplate_decode(const char *tag);

#endif
