// SPDX-License-Identifier: GPL-2.0-only
/*
 * A plan decodes along one line, and cannot see that its parity is stale. So where it
 * may be, the band first reads the whole unit. core/doubt.c says what follows from that.
 * The band keeps only the verdict, and its plan reads again what it needs.
 *
 * Healing is checked too. It would copy a wrong byte from its line, and with two cells
 * wrong, no scrub could name either.
 */
#include "core/locate.h"
#include "engine/check.h"

void meshr_check_begin(struct meshr_band *band)
{
	const struct meshr_engine_parts *parts = band->parts;

	band->suspicion = MESHR_TRUSTED;
	if (meshr_intent_stale(parts->intent, band->offset)) {
		band->suspicion = MESHR_STALE_PARITY;
		meshr_intent_accounted(parts->intent, &band->accounted);
	} else if (band->offset < READ_ONCE(parts->super->recheck) &&
		   !meshr_gate_synced(parts->gate, band->offset)) {
		band->suspicion = MESHR_RECHECK;
	}
}

static bool examined(const struct meshr_band *band)
{
	return !meshr_set_empty(&band->examined) &&
	       meshr_set_equal(&band->examined, &band->request.unusable);
}

void meshr_check_apply(struct meshr_band *band)
{
	struct meshr_request *request = &band->request;
	const bool agree = !examined(band) || band->agreed;
	struct meshr_set accounted = request->absent;

	meshr_set_and(&accounted, &band->accounted);
	meshr_weigh_doubt(&band->spec->geo, band->suspicion, agree, &request->unusable, &accounted,
			  &request->distrust, &band->literal);
	if (!meshr_marks_have_holes(band->parts->marks))
		band->literal = band->doubt;
	meshr_set_and(&band->literal, &band->doubt);

	/* A band that only heals leaves alone what it cannot be sure of. */
	if ((!agree || !meshr_set_empty(&request->distrust) ||
	     (band->suspicion == MESHR_STALE_PARITY && !meshr_set_empty(&band->literal))) &&
	    !meshr_band_writes(band) && !band->orders.all_parity) {
		request->heal = band->orders.targets;
		request->all_parity = false;
	}
}

/* Where the initial sync has not been, lines that disagree say nothing. */
static bool heals_with_care(const struct meshr_band *band)
{
	return band->orders.checked && !band->verifying && !meshr_set_empty(&band->request.heal) &&
	       band->spec->geo.shape.axes > 1 && meshr_gate_synced(band->parts->gate, band->offset);
}

bool meshr_check_due(const struct meshr_band *band)
{
	return (band->suspicion != MESHR_TRUSTED || heals_with_care(band)) &&
	       (!meshr_set_empty(&band->plan.decode) || !meshr_set_empty(&band->plan.lose)) &&
	       !examined(band);
}

static void compare(struct meshr_band *band)
{
	if (band->group.any_failed) {
		meshr_set_or(&band->bad, &band->group.failed);
	} else {
		band->examined = band->request.unusable;
		band->agreed = meshr_cross_check(band->decoder, band->cells, 0,
						 band->sectors * MESHR_SECTOR, meshr_band_spare(band));
		if (!band->agreed)
			meshr_band_narrow(band);
	}
	meshr_repay(&band->loan);
	band->step = band->then;
	meshr_task_queue(&band->task);
}

static void read_all(struct meshr_band *band)
{
	struct meshr_set usable = band->spec->geo.all;

	meshr_set_subtract(&usable, &band->request.unusable);
	meshr_band_read(band, &band->spec->geo.all, &usable, compare);
}

void meshr_check_run(struct meshr_band *band, void (*then)(struct meshr_band *band))
{
	band->then = then;
	meshr_band_borrow(band, band->spec->geo.members + 1, read_all);
}
