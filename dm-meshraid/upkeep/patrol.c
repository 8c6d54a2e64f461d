// SPDX-License-Identifier: GPL-2.0-only
/*
 * A step works on a copy of the findings, and hands it back with the new position once
 * its repairs have ended. So whatever a commit stores is of whole windows, and a scrub
 * that goes on from there counts nothing twice.
 */
#include <linux/ktime.h>

#include "base/log.h"
#include "upkeep/patrol.h"

struct meshr_patrol {
	struct meshr_notebook *notebook;
	struct meshr_gate *gate;
	struct meshr_settings *settings;
	struct meshr_inspection *inspection;
	struct meshr_findings copy;	/* the worker's */

	/* Under the notebook's lock: */
	unsigned int serial;		/* rises when a scrub is cancelled */
	enum meshr_scrub_kind ending;	/* it has ended, and that is being stored */
};

struct meshr_tally meshr_patrol_tally(struct meshr_patrol *patrol)
{
	struct meshr_tally tally;

	meshr_notebook_open(patrol->notebook);
	tally = patrol->notebook->findings.tally;
	tally.kind = tally.kind ?: patrol->ending;
	meshr_notebook_close(patrol->notebook, false);
	return tally;
}

static void store_soon(struct meshr_patrol *patrol)
{
	if (patrol->notebook->spec->writable)
		meshr_gate_want(patrol->gate, MESHR_WANT_COMMIT);
}

void meshr_patrol_begin(struct meshr_patrol *patrol, enum meshr_scrub_kind kind)
{
	struct meshr_findings *findings = &patrol->notebook->findings;

	meshr_notebook_open(patrol->notebook);
	findings->tally = (struct meshr_tally){
		.kind = kind,
		.ended = findings->tally.ended,
		.carried = meshr_unrepaired(&findings->tally),
	};
	findings->count = 0;
	findings->overflow = false;
	meshr_notebook_close(patrol->notebook, true);
	store_soon(patrol);
}

void meshr_patrol_cancel(struct meshr_patrol *patrol)
{
	struct meshr_tally *tally = &patrol->notebook->findings.tally;
	bool under_way;

	meshr_notebook_open(patrol->notebook);
	under_way = tally->kind;
	tally->kind = MESHR_SCRUB_NONE;
	patrol->ending = MESHR_SCRUB_NONE;
	patrol->serial++;
	meshr_notebook_close(patrol->notebook, under_way);
	if (under_way)
		store_soon(patrol);
}

static void end(struct meshr_patrol *patrol, struct meshr_tally *tally)
{
	const struct meshr_spec *spec = patrol->notebook->spec;

	tally->kind = MESHR_SCRUB_NONE;
	tally->ended = ktime_get_real_seconds();
	if (tally->partial)
		return;
	tally->carried = 0;
	/* If all lines are zero, no error has moved into the parity, and from now on none can. */
	if (spec->verify && spec->writable && !tally->unverified && !tally->mismatches)
		WRITE_ONCE(patrol->settings->parity_checked, true);
}

/* Returns whether the scrub has ended. */
static bool hand_back(struct meshr_patrol *patrol, unsigned int serial)
{
	struct meshr_notebook *notebook = patrol->notebook;
	struct meshr_tally *tally = &notebook->findings.tally;
	bool wanted, ended = false;

	meshr_notebook_open(notebook);
	wanted = serial == patrol->serial;
	if (wanted) {
		notebook->findings = patrol->copy;
		ended = tally->position == notebook->spec->data_sectors;
	}
	if (ended) {
		patrol->ending = tally->kind;
		end(patrol, tally);
	}
	meshr_notebook_close(notebook, wanted);
	return ended;
}

static void announce_end(struct meshr_patrol *patrol)
{
	const struct meshr_spec *spec = patrol->notebook->spec;

	meshr_info(spec, "scrub finished: %llu sectors mismatched, %llu of them unresolved",
		   patrol->copy.tally.mismatches, patrol->copy.tally.unresolved);
	if (spec->writable)
		meshr_gate_sync(patrol->gate);
	meshr_notebook_open(patrol->notebook);
	patrol->ending = MESHR_SCRUB_NONE;
	meshr_notebook_close(patrol->notebook, false);
}

bool meshr_patrol_step(struct meshr_patrol *patrol, u32 *sectors)
{
	struct meshr_inspection *inspection = patrol->inspection;
	struct meshr_tally *tally = &patrol->copy.tally;
	unsigned int serial;
	bool done;

	meshr_notebook_open(patrol->notebook);
	patrol->copy = patrol->notebook->findings;
	serial = patrol->serial;
	meshr_notebook_close(patrol->notebook, false);
	*sectors = 0;
	if (!tally->kind)
		return true;

	done = !meshr_inspection_begin(inspection, MESHR_USED, tally->position,
				       inspection->spec->data_sectors) ||
	       meshr_scrub_window(inspection, patrol->settings->parity_checked, &patrol->copy);
	meshr_inspection_end(inspection);
	*sectors = inspection->sectors;
	tally->position = inspection->offset + inspection->sectors;
	if (done && hand_back(patrol, serial))
		announce_end(patrol);
	return done;
}

struct meshr_patrol *meshr_patrol_create(struct meshr_notebook *notebook, struct meshr_gate *gate,
					 struct meshr_settings *settings,
					 struct meshr_inspection *inspection)
{
	struct meshr_patrol *patrol = meshr_alloc(sizeof(*patrol));

	if (!patrol)
		return NULL;
	patrol->notebook = notebook;
	patrol->gate = gate;
	patrol->settings = settings;
	patrol->inspection = inspection;
	return patrol;
}
