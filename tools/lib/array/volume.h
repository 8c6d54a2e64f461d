/* SPDX-License-Identifier: GPL-2.0-only */
/* Reading a volume from its members without the module, as a read-only table would. */
#ifndef MESHRAID_VOLUME_H
#define MESHRAID_VOLUME_H

#include "lib/array/roster.h"

struct volume;

/* Indexes the journal if the array crashed. @roster must outlive the volume. */
struct volume *volume_open(struct roster *roster);
void volume_free(struct volume **volume);

/* From now on, check nothing against parity that is trusted. */
void volume_believe_members(struct volume *volume);

/* How many sectors from @sector on can be passed over as zeros; 0 if that one is used. */
u64 volume_unused(const struct volume *volume, u64 sector);

/* How many sectors of the volume are used, roughly. */
u64 volume_used(const struct volume *volume);

/* Used data, up to the end of a stripe at most. It is valid until the next is read. */
struct piece {
	u32 sectors;
	const u8 *data;
	const bool *unknown;	/* by sector; such a sector is zero in @data */
	const int *corrected;	/* by sector: the member that held wrong bytes, or -1 */
};

struct piece volume_read(struct volume *volume, u64 sector);

/* What reading has met so far, in sectors. */
struct volume_findings {
	u64 unchecked;			/* of the volume, in stripes not fully checked */
	u64 wrong[MESHR_MAX_MEMBERS];	/* data and parity */
};

const struct volume_findings *volume_findings(const struct volume *volume);

#endif
