/* SPDX-License-Identifier: GPL-2.0-only */
/* What the monitor has to say: a line of log, a run of the alert program, and a mail. */
#ifndef MESHRAID_ALERT_H
#define MESHRAID_ALERT_H

#include "lib/array/unstarted.h"

/* As in syslog. */
enum severity {
	SEVERITY_CRITICAL = 2,
	SEVERITY_WARNING = 4,
	SEVERITY_INFO = 6,
};

#define WHOLE_ARRAY (-1)

struct alert_setup {
	const char *program;	/* or NULL */
	const char *address;	/* for warnings and worse, or NULL */
	bool must_mail;		/* a system without sendmail is an error */
	unsigned int seconds;	/* after which either is killed */
};

/* If the program cannot be run now, this says so and fails, but each alert tries again. */
int alert_setup(const struct alert_setup *setup);

/* While this is on, alerts are marked as reminders. */
void alert_set_repeating(bool on);

/* What an alert is about. The nameplates of its disks are added to the message. */
struct subject {
	const struct array *array;		/* may be NULL */
	int member;				/* an index, or WHOLE_ARRAY */
	const struct meshr_set *members;	/* those that concern the whole array, or NULL */
	const char *device;			/* a disk that @array does not have, or NULL */
	const struct nameplate *plate;		/* of that */
	const struct unstarted *unstarted;	/* in place of @array */
};

/* These return at once; the programs run one after another, in order. */
void __printf(4, 5) alert_about(const struct subject *subject, enum severity severity,
				const char *event, const char *format, ...);
void __printf(5, 6) alert(const struct array *array, int member, enum severity severity,
			  const char *event, const char *format, ...);

#endif
