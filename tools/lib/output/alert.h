/* SPDX-License-Identifier: GPL-2.0-only */
/* What the monitor has to say: a line of log, and a run of the alert program. */
#ifndef MESHRAID_ALERT_H
#define MESHRAID_ALERT_H

#include "lib/array/array.h"

/* As in syslog. */
enum severity {
	SEVERITY_CRITICAL = 2,
	SEVERITY_WARNING = 4,
	SEVERITY_INFO = 6,
};

#define WHOLE_ARRAY (-1)

/*
 * @program may be NULL. Each run of it is killed after @seconds. If it cannot be run now,
 * this says so and fails, but each alert tries again.
 */
int alert_setup(const char *program, unsigned int seconds);

/*
 * Returns at once; the programs run one after another, in order. @member is an
 * index or WHOLE_ARRAY, and @array may be NULL.
 */
void __printf(5, 6) alert(const struct array *array, int member, enum severity severity,
			  const char *event, const char *format, ...);

/* Waits for the programs that are still to run. */
void alert_drain(void);

#endif
