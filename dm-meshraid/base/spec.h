/* SPDX-License-Identifier: GPL-2.0-only */
/* What every part may know about its array. Only target/ changes it. */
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
	u64 data_sectors;		/* in use on each member; changes only during a start */
};

#endif
