// SPDX-License-Identifier: GPL-2.0-only
/* A read-only table never commits, so what its own scrub has found lives here alone. */
#include "metadata/notebook.h"

struct meshr_notebook *meshr_notebook_create(const struct meshr_spec *spec)
{
	struct meshr_notebook *notebook = meshr_alloc(struct_size(notebook, tag, spec->geo.members));

	if (notebook) {
		notebook->spec = spec;
		mutex_init(&notebook->lock);
	}
	return notebook;
}

void meshr_notebook_open(struct meshr_notebook *notebook)
{
	mutex_lock(&notebook->lock);
}

void meshr_notebook_close(struct meshr_notebook *notebook, bool changed)
{
	notebook->version += changed;
	mutex_unlock(&notebook->lock);
}

static void adopt_findings(struct meshr_notebook *notebook, const struct meshr_findings *stored)
{
	const struct meshr_spec *spec = notebook->spec;
	struct meshr_tally *tally = &notebook->findings.tally;

	notebook->findings = *stored;
	tally->position = round_down(tally->position, meshr_band_width(spec));
	if (!spec->writable)
		tally->kind = MESHR_SCRUB_NONE;
}

void meshr_notebook_adopt(struct meshr_notebook *notebook, const struct meshr_super *super)
{
	meshr_notebook_open(notebook);
	memcpy(notebook->name, super->name, MESHR_NAME_BYTES);
	notebook->owner = super->owner;
	if (notebook->spec->writable || !notebook->version)
		adopt_findings(notebook, &super->findings);
	for (unsigned int i = 0; i < super->members; i++)
		memcpy(notebook->tag[i], super->entry[i].tag, MESHR_TAG_BYTES);
	notebook->stored = notebook->version;
	meshr_notebook_close(notebook, false);
}

void meshr_notebook_untag(struct meshr_notebook *notebook, unsigned int member)
{
	meshr_notebook_open(notebook);
	*notebook->tag[member] = '\0';
	meshr_notebook_close(notebook, true);
}

/* The rebuild makes its cells agree with the others. If it was the only suspect, all is well. */
void meshr_notebook_forget(struct meshr_notebook *notebook, unsigned int member)
{
	struct meshr_findings *findings = &notebook->findings;
	u32 kept = 0;

	meshr_notebook_open(notebook);
	for (u32 i = 0; i < findings->count; i++)
		if (findings->finding[i].member != member)
			findings->finding[kept++] = findings->finding[i];
	findings->count = kept;
	if (!kept && !findings->overflow) {
		findings->tally.mismatches = 0;
		findings->tally.unresolved = 0;
		findings->tally.left = 0;
	}
	meshr_notebook_close(notebook, true);
}

unsigned long meshr_notebook_copy(struct meshr_notebook *notebook, struct meshr_super *super)
{
	unsigned long version;

	meshr_notebook_open(notebook);
	memcpy(super->name, notebook->name, MESHR_NAME_BYTES);
	super->owner = notebook->owner;
	super->findings = notebook->findings;
	for (unsigned int i = 0; i < super->members; i++)
		memcpy(super->entry[i].tag, notebook->tag[i], MESHR_TAG_BYTES);
	version = notebook->version;
	meshr_notebook_close(notebook, false);
	return version;
}

void meshr_notebook_stored(struct meshr_notebook *notebook, unsigned long version)
{
	meshr_notebook_open(notebook);
	notebook->stored = version;
	notebook->patient = false;
	meshr_notebook_close(notebook, false);
}

bool meshr_notebook_dirty(struct meshr_notebook *notebook)
{
	bool dirty;

	meshr_notebook_open(notebook);
	dirty = notebook->stored != notebook->version && !notebook->patient;
	meshr_notebook_close(notebook, false);
	return dirty;
}
