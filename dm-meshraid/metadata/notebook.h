/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The name and the notes of a running array. Anyone may read or change them here, under
 * the lock, and the next commit stores them. Process context.
 */
#ifndef MESHR_NOTEBOOK_H
#define MESHR_NOTEBOOK_H

#include <linux/mutex.h>

#include "base/spec.h"

struct meshr_notebook {
	const struct meshr_spec *spec;
	struct mutex lock;		/* innermost, and never held over I/O */
	unsigned long version, stored;
	bool patient;			/* until the next commit, changes do not make it dirty */
	char name[MESHR_NAME_BYTES];
	struct meshr_owner owner;
	struct meshr_findings findings;
	char tag[][MESHR_TAG_BYTES];
};

/* Free with meshr_free(). */
struct meshr_notebook *meshr_notebook_create(const struct meshr_spec *spec);

void meshr_notebook_open(struct meshr_notebook *notebook);
void meshr_notebook_close(struct meshr_notebook *notebook, bool changed);

/* For a start: take on what @super says. */
void meshr_notebook_adopt(struct meshr_notebook *notebook, const struct meshr_super *super);

/* For a start: @member has a new disk; it is rebuilt in full. */
void meshr_notebook_untag(struct meshr_notebook *notebook, unsigned int member);
void meshr_notebook_forget(struct meshr_notebook *notebook, unsigned int member);

/* For a commit: fill in @super, and once that is durable, pass on the version that was returned. */
unsigned long meshr_notebook_copy(struct meshr_notebook *notebook, struct meshr_super *super);
void meshr_notebook_stored(struct meshr_notebook *notebook, unsigned long version);
bool meshr_notebook_dirty(struct meshr_notebook *notebook);

#endif
