/* SPDX-License-Identifier: GPL-2.0-only */
/* What every part may know about its array. Only target/ changes it, but for geo.moved. */
#ifndef MESHR_SPEC_H
#define MESHR_SPEC_H

#include "core/format.h"

/* The widest band, and the size of a large buffer. */
#define MESHR_BAND_SECTORS	128U

struct meshr_spec {
	const char *name;		/* the mapped device's major:minor */
	bool writable;
	struct meshr_geometry geo;
	struct meshr_layout_info fixed;	/* valid once the members have been identified */

	/* These change only during a start. */
	u64 data_sectors;		/* that the volume takes of each member */
	unsigned int grain_shift;	/* as in the used map; a stripe if there is none */
	bool verify;			/* as the table says, or else the superblocks */
};

static inline u64 meshr_grain_of_stripe(const struct meshr_spec *spec, u64 stripe)
{
	return stripe >> (spec->grain_shift - spec->geo.chunk_shift);
}

/* No band crosses a multiple of this, so cursors and watermarks lie there. */
static inline u32 meshr_band_width(const struct meshr_spec *spec)
{
	return meshr_min(MESHR_BAND_SECTORS, spec->geo.chunk);
}

static inline u64 meshr_first_stripe(const struct meshr_spec *spec, u64 grain)
{
	return grain << (spec->grain_shift - spec->geo.chunk_shift);
}

#endif
